// libiofs-fixes.so by itself: the same calls, with and without each fix, must give the same results and bytes.
import { mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { afterAll, beforeAll, beforeEach, describe, expect, test } from 'vitest';
import { builtFile } from '@iofs-ts/core/installation';
import { createRunDirectory, readJournal } from '@iofs-ts/trial/journal/run-directory';
import { missing, need, REPO } from '../support/need.ts';
import { succeed } from '../support/process.ts';
import { makeScratch, scratch } from '../support/scratch.ts';

const LIBRARY = builtFile('libiofs-fixes.so');
const FIXES = {
  'read-ahead': (files) => ({ options: ['hold'], readAhead: files }),
  'gather-writes': (files) => ({ options: ['hold'], gatherWrites: files }),
  'keep-open': (files) => ({ options: ['hold', 'keep-open'], keepOpen: files }),
  'skip-fsync': () => ({ options: ['skip-fsync'] }),
  all: (files) => ({ options: ['hold', 'keep-open', 'skip-fsync'], keepOpen: files.slice(0, 1), readAhead: files }),
};

let built;
const program = (name = 'calls') => join(built.path, name);
beforeAll(async () => {
  built = makeScratch();
  if (!missing('cc'))
    await succeed(['cc', '-g', '-pthread', '-o', program(), join(import.meta.dirname, 'programs/calls.c')]);
});
afterAll(() => built.remove());
beforeEach((context) => need(context, 'cc', LIBRARY));

/** Each round is a list of lines. Without a fix, the library is not loaded. */
async function play(rounds, fix?, { argv = [program()], preload = LIBRARY, env = {} } = {}) {
  const top = scratch();
  const [cwd, run, script] = ['work', 'run', 'script'].map((name) => join(top, name));
  mkdirSync(cwd);
  const full = (line) => [...line.split(' '), 0, 0, 0].slice(0, 4).join(' ');
  writeFileSync(script, rounds.map((lines) => `round\n${lines.map(full).join('\n')}\n`).join(''));
  createRunDirectory(run, { exempt: ['/proc'], namespaces: ['any'], ...FIXES[fix]?.([`${cwd}/a`, `${cwd}/b`]) });
  const variables = Object.entries(fix ? { ...env, LD_PRELOAD: preload, IOFS_TRY_RUN: run } : {});
  const wrapper = ['env', ...variables.map((pair) => pair.join('='))];
  const { stdout, stderr } = await succeed([...argv.slice(0, -1), ...wrapper, argv.at(-1), script], { cwd });
  return { rounds: stdout.split(/^(?<=\nc .*\n)/m), stderr, journal: readJournal(run) };
}

function expectAlike(rounds, fixed, plain) {
  expect(fixed.stderr).toBe('');
  expect(fixed.rounds).toHaveLength(rounds.length + 1);
  // The first is the making of the files.
  const at = fixed.rounds.findIndex((text, index) => text !== plain.rounds[index]);
  if (at >= 0) expect(fixed.rounds[at], rounds[at - 1]?.join('\n')).toBe(plain.rounds[at]);
  expect(plain.rounds.join('')).not.toMatch(/^round [^0]/m);
}

const COMMON = 'open open close write write write read read pread pwrite seek seek-to fstat stat';
const STREAMS = 'fopen fclose fwrite fwrite fread fflush fseek ftell';
const RARE =
  'isatty writev readv syscall dprintf ftruncate truncate fsync append dup dup2 sendfile copy mmap flock lock rename ' +
  'link unlink fdopen freopen fork close-twice';

function randomRounds(count) {
  const among = (weight, names) => ({ weight, arbitrary: fc.constantFrom(...names.split(' ')) });
  const size = fc.oneof(
    { weight: 12, arbitrary: fc.nat(200) },
    { weight: 2, arbitrary: fc.nat(9000) },
    fc.nat(140_000),
  );
  const line = fc.tuple(fc.oneof(among(10, COMMON), among(5, STREAMS), among(2, RARE)), fc.nat(2), size, size);
  const round = fc.array(
    line.map((words) => words.join(' ')),
    { minLength: 80, maxLength: 80 },
  );
  const opening = fc.tuple(fc.nat(5), fc.nat(5)).map(([a, b]) => [`open 0 0 ${a}`, `open 1 1 ${b}`]);
  const numRuns = Number(process.env.TEST_STEPS ?? count);
  return fc.sample(fc.tuple(opening, round), { numRuns, unbiased: true }).map((parts) => parts.flat());
}

test('random calls give the same results and bytes under each fix', async () => {
  const rounds = randomRounds(200);
  const plain = await play(rounds);
  for (const fix of Object.keys(FIXES)) expectAlike(rounds, await play(rounds, fix), plain);
});

const WRITES = Array(40).fill('write 0 10');
const READS = Array(40).fill('read 0 10');
/** Slot 0 is "a", open for reading and writing, with something in its window. Slot 1 is "b". */
const around = (...lines) =>
  [WRITES, READS].map((calls) => ['open 0 0 3', 'open 1 1 3', ...calls, ...lines, 'write 0 5', 'pread 0 900 1']);
const TRAPS = {
  writev: around('writev 0 30'),
  pwrite: around('pwrite 0 30 405', 'pwrite 0 30 5000'),
  'a seek elsewhere': around('seek-to 0 100000'),
  truncate: around('truncate 0 100 0', 'stat 0 0'),
  ftruncate: around('ftruncate 0 100', 'fstat 0'),
  dup: around('dup 0 0 2', 'write 2 7', 'read 2 7'),
  dup2: around('dup2 1 0 0', 'write 1 7'),
  fork: around('fork 0 9'),
  vfork: around('vfork 0'),
  posix_spawn: around('spawn'),
  system: around('system'),
  exec: around('exec'),
  _exit: around('_exit'),
  mmap: around('mmap 0'),
  'a lock': around('lock 0', 'flock 0'),
  sendfile: around('sendfile 1 500 0', 'sendfile 0 50 1'),
  copy_file_range: around('copy 1 500 0', 'copy 0 50 1'),
  fdopen: around('fdopen 0 0 5', 'fwrite 0 20', 'fflush 0', 'ftell 0'),
  rename: around('rename 0 0 2', 'open 2 2 3', 'read 2 500', 'write 2 9'),
  link: around('link 0 0 2', 'open 2 2 3', 'unlink 0 2', 'write 0 9', 'read 2 500'),
  'another open': around('open 2 0 3', 'read 2 500', 'write 2 9', 'open 3 0 1'),
  'a raw system call': around('syscall 0 9'),
  dprintf: around('dprintf 0 9'),
  'a stream left open at exit': [['fopen 0 0 2', 'fwrite 0 10', 'fflush 0', 'fwrite 0 10']],
  'a second close': [['open 0 0 2', 'write 0 5', 'close-twice 0', 'open 0 0 2', 'write 0 5']],
  'a reopened file that was removed': [['open 0 0 2', 'write 0 5', 'close 0', 'unlink 0 0', 'open 0 0 2', 'write 0 5']],
  'more than a window holds': [
    ['open 0 0 4', ...Array(40).fill('write 0 60000'), 'seek-to 0 0', ...Array(41).fill('read 0 60000')],
  ],
  'a change of directory': [['open 0 0 2', 'close 0', 'chdir 0 1', 'open 0 0 2', 'write 0 5', 'close 0', 'chdir 0 0']],
  threads: [['open 0 0 2', 'threads 0']],
  'a write in a signal handler': [['open 0 0 1', 'signals']],
};

test.for(Object.keys(TRAPS))('what is held is right across %s', async (trap) => {
  expectAlike(TRAPS[trap], await play(TRAPS[trap], 'all'), await play(TRAPS[trap]));
});

describe('a fix takes away the calls that it is for', () => {
  const times = (...lines) => Array(500).fill(lines).flat();
  test.for([
    ['gather-writes', 'write', ['open 0 0 1', ...times('write 0 10')]],
    ['gather-writes', 'fflush', ['fopen 0 0 1', ...times('fwrite 0 10', 'fflush 0')]],
    ['read-ahead', 'read', ['open 0 0 0', ...times('read 0 10')]],
    [
      'read-ahead',
      'a seek before each read',
      ['open 0 0 0', ...times(0).flatMap((_, at) => [`seek-to 0 ${at * 99}`, 'read 0 99'])],
    ],
    ['read-ahead', 'reading backwards', ['open 0 0 0', ...times(0).map((_, at) => `pread 0 99 ${(500 - at) * 99}`)]],
    ['keep-open', 'fopen', times('fopen 0 0 2', 'fwrite 0 10', 'fclose 0')],
    ['keep-open', "Python's open", times('open 0 0 2', 'fstat 0', 'isatty 0', 'seek 0 0 2', 'write 0 10', 'close 0')],
    ['skip-fsync', 'fsync', ['open 0 0 1', ...times('fsync 0')]],
  ])('%s: %s', async ([fix, , lines], context) => {
    need(context, 'strace');
    const trace = [
      'strace',
      '-fy',
      '-e',
      'trace=openat,close,ioctl,newfstatat,fstat,lseek,fsync,read,write,pread64,pwrite64',
    ];
    const { stderr, journal } = await play([lines], fix, { argv: [...trace, program()] });
    expect(stderr.split('\n').filter((line) => line.includes('/work/a>')).length).toBeLessThan(60);
    expect(journal.savedCalls).toBeGreaterThan(480);
  });
});

test('the library is clean under AddressSanitizer and UndefinedBehaviorSanitizer', async () => {
  const source = join(REPO, 'packages/probe/src');
  const files = readdirSync(join(source, 'fixes')).flatMap((name) =>
    name.endsWith('.c') ? join(source, 'fixes', name) : [],
  );
  const checked = ['cc', '-g', '-O1', '-fsanitize=address,undefined', '-fno-sanitize-recover=all'];
  const library = ['-D_GNU_SOURCE', '-shared', '-fPIC', '-fvisibility=hidden', '-fno-delete-null-pointer-checks'];
  await succeed([...checked, ...library, `-I${source}`, '-o', program('libiofs-fixes.so'), ...files]);
  const runtime = (await succeed(['cc', '-print-file-name=libasan.so'])).stdout.trim();
  const options = { preload: `${runtime}:${program('libiofs-fixes.so')}`, env: { ASAN_OPTIONS: 'detect_leaks=0' } };
  const rounds = [...randomRounds(60), ...Object.values(TRAPS).flat()];
  expectAlike(rounds, await play(rounds, 'all', options), await play(rounds));
});
