// Real programs under the probe, against strace and against the other engines.
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { monitored } from '../pipeline/monitored.ts';
import { prepare, SQL, watchTwice } from '../pipeline/strace.ts';
import { need } from '../support/need.ts';
import { compiler, filesOf } from './support.ts';

const compile = compiler();
const sh = (script) => ['sh', '-ec', script];
const HDF5 = `
import h5py, numpy
with h5py.File("a.h5", "w") as f: f.create_dataset("x", data=numpy.ones((300, 300)), chunks=(30, 30))
with h5py.File("a.h5") as f: f["x"][::2]`;
const NODE = `
const fs = require('node:fs');
fs.createReadStream('input').pipe(fs.createWriteStream('copy')).on('close', () => fs.readFileSync('copy'));`;
const GIT = 'git init -q; git add .; git -c user.name=a -c user.email=a@example.org commit -qm one; git fsck';
const COMPILE = 'seq -f "int f%g(void) { return 1; }" 300 >a.c; TMPDIR=. cc -shared -fPIC a.c; ar rc a.a a.out';

const PROGRAMS = [
  { name: 'dd', argv: ['dd', 'if=input', 'of=copy', 'ibs=3000', 'obs=70000'] },
  { name: 'tar', argv: sh('tar czf tree.tgz tree; mkdir again; tar xf tree.tgz -C again') },
  { name: 'sqlite3', needs: ['sqlite3'], argv: ['sqlite3', 'test.db', SQL] },
  {
    name: 'a pipeline',
    argv: sh('od -N200000 <input | sed s/0/x/ | sort -S100k -T. >sorted; awk 1 sorted >>log 2>&1'),
  },
  { name: 'bash', argv: ['bash', '-c', 'seq 300 >n; while read -r n; do (echo "$n" >>out); done <n'] },
  { name: 'Perl', argv: ['perl', '-pi.old', '-e', 's/a/b/', 'input'] },
  { name: 'git', needs: ['git'], argv: sh(GIT) },
  { name: 'a compiler', needs: ['cc'], argv: sh(COMPILE) },
  { name: 'rsync', needs: ['rsync'], argv: ['rsync', '-a', 'tree', 'input', 'mirror'] },
  { name: 'Python workers', argv: ['/usr/bin/python3', join(import.meta.dirname, '../pipeline/workers.py')] },
  { name: 'h5py', needs: ['/usr/bin/python3'], argv: ['/usr/bin/python3', '-c', HDF5] },
  { name: 'Node', argv: [process.execPath, '-e', NODE] },
  { name: 'Java', needs: ['java'], argv: ['java', '-Xint', join(import.meta.dirname, 'programs/Copy.java')] },
  { name: 'C++ streams in threads', needs: ['g++'], source: 'programs/streams.cpp' },
  { name: 'Fortran units', needs: ['gfortran'], source: 'programs/units.f90' },
];

test.for(PROGRAMS)('$name: as strace counts, in all, by file and by process', async (program, context) => {
  const { needs = [], argv, source } = program;
  need(context, 'strace', ...needs);
  const { iofs, strace, report } = await watchTwice(
    prepare(),
    argv ?? [await compile(source, [], needs[0])],
    'preload',
  );
  expect(Math.min(strace.all.calls.read.count, strace.all.calls.write.count)).toBeGreaterThan(10);
  expect([iofs.all, report.unseen]).toEqual([strace.all, []]);
  // strace gives a renamed file its old name, and counts each thread apart.
  if (!/Perl|git|rsync/.test(program.name)) expect(iofs.files).toEqual(strace.files);
  if (!/Node|Java|threads/.test(program.name)) expect(iofs.processes).toEqual(strace.processes);
});

test('the three engines agree on files, patterns, repeats and names', async (context) => {
  need(context, 'fuse', 'sqlite3');
  const script = `
    dd if=input of=copy ibs=3000 obs=7000; dd if=input of=copy bs=4096 count=50 conv=notrunc,fsync
    mkdir more; mv copy more/moved; ln -s input link; rm tree/1*; tac input >reversed; sqlite3 test.db "begin; $0 commit"`;
  const seen = [];
  for (const engine of ['preload', 'direct', 'fuse-native']) {
    const place = prepare(300_000);
    const { report } = await monitored(place, [...sh(script), SQL], { engine, flags: ['--watch', place.data] });
    const moved = Object.entries(filesOf(place, report)).filter(([, { read, write }]) => read.count + write.count > 0);
    const { operations, patterns, accesses } = report;
    seen.push({
      files: Object.fromEntries(moved.map(([path, { read, write }]) => [path, [read.bytes, write.bytes]])),
      calls: ['read', 'write', 'mkdir', 'rename', 'symlink', 'unlink'].map((name) => operations[name].count),
      patterns,
      repeats: [accesses.read.rereadBytes, filesOf(place, report)['more/moved'].write.rewrittenBytes],
    });
  }
  expect(Math.min(...seen[0].repeats, seen[0].patterns.read.reverse)).toBeGreaterThan(0);
  expect(seen.slice(1)).toEqual([seen[0], seen[0]]);
});

test("the dup2 that ends a shell's redirection is timed as a close", async () => {
  const place = prepare();
  const argv = ['bash', '-c', 'for n in {1..50}; do echo $n >>log; done'];
  const { report } = await monitored(place, argv, { engine: 'preload', flags: ['--watch', place.data] });
  // bash closes the descriptor that it opened, and later puts its own standard output back over the duplicate.
  expect(filesOf(place, report).log.calls).toMatchObject({ open: { count: 50 }, release: { count: 100 } });
});
