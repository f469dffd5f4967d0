/** `npm start`: finds the I/O fault of a small program, tries the fix, and then makes it in the source. */
import { execFileSync, spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { formatSeconds } from '@iofs-ts/analysis/format/units';
import { quoted } from '@iofs-ts/core/text/shell-quote';
import { IN_C, IN_JAVASCRIPT, mended, type Demo } from './programs.ts';

/** This file runs from scripts/dist/demo. */
const REPO = join(import.meta.dirname, '../../..');
const IOFS = join(REPO, 'packages/cli/bin/iofs');

const NEXT = ['run --engine preload -- YOUR COMMAND', 'try -- YOUR COMMAND'];

function sourceOf(demo: Demo): string {
  return readFileSync(join(REPO, 'scripts/demo', demo.source), 'utf8');
}

/** Returns whether it could be built. */
function install(demo: Demo, text: string, cwd: string): boolean {
  writeFileSync(join(cwd, demo.source), text);
  return !demo.build || spawnSync(demo.build[0]!, demo.build.slice(1), { cwd }).status === 0;
}

function choose(cwd: string): Demo {
  const trial = ['run', '-q', '--engine', IN_C.engine, '-o', '../trial.iofs', '--', 'true'];
  if (install(IN_C, sourceOf(IN_C), cwd) && spawnSync(IOFS, trial, { cwd }).status === 0) return IN_C;
  console.error(
    'The preload engine needs a C compiler. This runs on FUSE, which is slower and names no source line.\n',
  );
  install(IN_JAVASCRIPT, sourceOf(IN_JAVASCRIPT), cwd);
  return IN_JAVASCRIPT;
}

/** Without the monitor. The fastest of a few runs is the least disturbed. */
function timed({ command: [program, ...words] }: Demo, cwd: string): { seconds: number; log: Buffer } {
  const times = Array.from({ length: 3 }, () => {
    rmSync(join(cwd, 'cooling.log'), { force: true });
    const start = performance.now();
    execFileSync(program!, words, { cwd });
    return (performance.now() - start) / 1000;
  });
  return { seconds: Math.min(...times), log: readFileSync(join(cwd, 'cooling.log')) };
}

function demonstrate(cwd: string): number {
  const demo = choose(cwd);
  const source = sourceOf(demo);
  const listing = source.trimEnd().split('\n');
  console.error(`1. A program with a fault, ${demo.source}:\n`);
  console.error(listing.map((line, at) => `${String(at + 1).padStart(4)}  ${line}`.trimEnd()).join('\n'));

  const command = demo.command.join(' ').replace(process.execPath, 'node');
  const flags = ['--engine', demo.engine];
  console.error(`\n2. Finding it: iofs run ${flags.join(' ')} -- ${command}\n`);
  const run = ['run', ...flags, '-o', '../demo.iofs', '--', ...demo.command];
  const { status, stderr } = spawnSync(IOFS, run, { cwd, encoding: 'utf8' });
  // The profile is removed with the demo's directory, so the line on how to open it would lead nowhere.
  console.error(stderr.replace(/^iofs: for the full report.*\n/m, '').trim());
  if (status !== 0) {
    console.error('\n`npm start -- doctor` says what this machine lacks.');
    return status ?? 1;
  }

  let step = 2;
  // Its library needs the compiler too.
  if (demo === IN_C) {
    console.error(`\n${++step}. Measuring fixes on the unchanged program: iofs try -- ${command}\n`);
    rmSync(join(cwd, 'cooling.log'));
    const trial = spawnSync(IOFS, ['try', '--runs', '3', '--', ...demo.command], { cwd, stdio: ['ignore', 2, 2] });
    if (trial.status !== 0) return trial.status ?? 1;
  }

  const before = timed(demo, cwd);
  const { text, diff } = mended(source, demo);
  console.error(`\n${++step}. Following the advice:\n\n${diff.map((line) => `  ${line}`.trimEnd()).join('\n')}`);
  if (!install(demo, text, cwd)) throw new Error('the mended program does not compile');
  const after = timed(demo, cwd);
  if (!after.log.equals(before.log)) throw new Error('the mended program wrote another log');
  const [from, to] = [before, after].map(({ seconds }) => formatSeconds(seconds));
  const factor = (before.seconds / after.seconds).toFixed(1);
  console.error(`\n${++step}. The mended source: ${from} before, ${to} after (${factor} times as fast), same output.`);
  console.error(
    `\nNext, in the directory of your own program:\n${NEXT.map((rest) => `  ${quoted(join(REPO, 'scripts/iofs'))} ${rest}`).join('\n')}`,
  );
  return 0;
}

// Ctrl-C reaches the program too. Outliving it lets the files be removed.
process.on('SIGINT', () => {});
const scratch = mkdtempSync(join(tmpdir(), 'iofs-demo-'));
try {
  mkdirSync(join(scratch, 'work'));
  process.exitCode = demonstrate(join(scratch, 'work'));
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
