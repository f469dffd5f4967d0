/** Ordinary programs, and the files that they need. */
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { writeSourceTree } from '../../scripts/source-tree.ts';
import type { Places } from '../stage.ts';
import { execute } from '../system.ts';

interface Prepared {
  /** Runs in an empty directory, in which `..` is the source as the subject shows it. */
  argv: string[];
  note?: string;
}

const TREE_FILES = 1000;
const INPUT_MEBIBYTES = 128;
const C_FILES = 16;
const C_HEADERS = 40;
const PYTHON_MODULES = 'argparse,asyncio,csv,decimal,email.mime.text,http.server,json,logging,unittest,xml.dom.minidom';
const CHECKPOINT_IO_SHARE = 0.1;

async function untar({ aside }: Places): Promise<Prepared> {
  writeSourceTree(join(aside, 'tree'), TREE_FILES);
  await execute(['tar', '-cf', 'tree.tar', 'tree'], aside);
  return { argv: ['tar', '-xf', join(aside, 'tree.tar')] };
}

async function gitClone({ aside }: Places): Promise<Prepared> {
  const origin = join(aside, 'origin');
  writeSourceTree(origin, TREE_FILES);
  const commit = 'git -c user.name=bench -c user.email=bench@localhost -c commit.gpgsign=false commit -qm tree';
  await execute(['sh', '-c', `git init -q && git add . && ${commit} && git repack -qad`], origin);
  return { argv: ['git', 'clone', '-q', '--no-local', origin, 'clone'] };
}

async function compile({ backing }: Places): Promise<Prepared> {
  const project = join(backing, 'project');
  mkdirSync(join(project, 'include'), { recursive: true });
  const headers = [...Array(C_HEADERS).keys()];
  for (const n of headers) {
    writeFileSync(join(project, `include/h${n}.h`), `static inline int f${n}(int x) { return x * ${n} + (x >> 3); }\n`);
  }
  const includes = ['#include <stdio.h>', ...headers.map((n) => `#include "h${n}.h"`)].join('\n');
  const sum = headers.map((n) => `f${n}(x)`).join(' ^ ');
  for (let n = 0; n < C_FILES; n++) {
    const source = `${includes}\nint ${n === 0 ? 'main' : `unit${n}`}(void) { int x = getchar(); return ${sum}; }\n`;
    writeFileSync(join(project, `unit${n}.c`), source);
  }
  const objects = Array.from({ length: C_FILES }, (_, n) => `unit${n}.o`).join(' ');
  const rules = ['VPATH = ../project', 'CFLAGS = -O2 -I../project/include', `app: ${objects}`, '\t$(CC) -o $@ $^', ''];
  writeFileSync(join(project, 'Makefile'), rules.join('\n'));
  return { argv: ['make', '-sf', '../project/Makefile'] };
}

/** The library lies on the source, as that of a virtual environment would. */
async function pythonImports({ backing }: Places): Promise<Prepared> {
  const copy = `import shutil, sys, sysconfig
skipped = shutil.ignore_patterns('test', 'site-packages', 'config-*', '__pycache__')
shutil.copytree(sysconfig.get_path('stdlib'), 'python', ignore=skipped, ignore_dangling_symlinks=True)
print(sys.executable)`;
  const python = (await execute(['python3', '-c', copy], backing)).stdout.trim();
  const program = [python, '-S', '-c', `import ${PYTHON_MODULES}`];
  const argv = (library: string): string[] => ['env', 'PYTHONDONTWRITEBYTECODE=', `PYTHONPATH=${library}`, ...program];
  // Leaves the compiled modules.
  await execute(argv('python'), backing);
  return { argv: argv('../python') };
}

/** Finds how many sweeps between checkpoints leave I/O its share with no mount. All subjects then do the same work. */
async function checkpoint({ backing }: Places): Promise<Prepared> {
  const argv = (sweeps: number): string[] => [
    process.execPath,
    join(import.meta.dirname, 'simulation.entry.js'),
    String(sweeps),
  ];
  const ioShare = async (sweeps: number): Promise<number> => Number((await execute(argv(sweeps), backing)).stdout);
  const trialSweeps = 10;
  const odds = (share: number): number => share / (1 - share);
  const sweeps = Math.ceil((trialSweeps * odds(await ioShare(trialSweeps))) / odds(CHECKPOINT_IO_SHARE));
  const percent = ((await ioShare(sweeps)) * 100).toFixed(1);
  return { argv: argv(sweeps), note: `With no mount, checkpoint spent ${percent}% of its time in I/O.` };
}

async function smallReads({ backing }: Places): Promise<Prepared> {
  await execute(['dd', 'if=/dev/urandom', 'of=input', 'bs=1M', `count=${INPUT_MEBIBYTES}`], backing);
  return { argv: ['dd', 'if=../input', 'of=/dev/null', 'bs=512', 'status=none'] };
}

async function catAndList({ backing }: Places): Promise<Prepared> {
  writeSourceTree(join(backing, 'sources'), TREE_FILES);
  return { argv: ['sh', '-c', 'cat ../sources/*/* && ls -lR ../sources'] };
}

async function untarAndRemove(places: Places): Promise<Prepared> {
  return { argv: ['sh', '-c', '"$@" && rm -r tree', 'sh', ...(await untar(places)).argv] };
}

type Jobs = Record<string, (places: Places) => Promise<Prepared>>;

/** They do little but calls on cached files, so a monitor costs them the most. */
export const CALL_BOUND_JOBS: Jobs = {
  'dd-512': smallReads,
  'cat-ls': catAndList,
  'untar-rm': untarAndRemove,
  'python-imports': pythonImports,
};

export const JOBS: Jobs = {
  untar,
  'git-clone': gitClone,
  compile,
  'python-imports': pythonImports,
  checkpoint,
};
