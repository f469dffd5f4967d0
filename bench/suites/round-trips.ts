/** How many FUSE requests each system call causes, counted by strace on the daemon's reads of /dev/fuse. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import * as fs from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Options } from '../options.ts';
import type { RoundTrips, Section } from '../results.ts';
import { onStage, type Player, type Stage } from '../stage.ts';
import { chosenSubjects } from '../subjects.ts';
import { atLatestOnExit, failure, until } from '../system.ts';

/** By their number in linux/fuse.h. */
const OPCODES = `- LOOKUP FORGET GETATTR SETATTR READLINK SYMLINK - MKNOD MKDIR UNLINK RMDIR RENAME LINK OPEN READ WRITE
  STATFS RELEASE - FSYNC SETXATTR GETXATTR LISTXATTR REMOVEXATTR FLUSH INIT OPENDIR READDIR RELEASEDIR FSYNCDIR GETLK
  SETLK SETLKW ACCESS CREATE INTERRUPT BMAP DESTROY IOCTL POLL NOTIFY_REPLY BATCH_FORGET FALLOCATE READDIRPLUS RENAME2
  LSEEK COPY_FILE_RANGE SETUPMAPPING REMOVEMAPPING SYNCFS TMPFILE STATX`.split(/\s+/);
const STRACE = ['-f', '-z', '-y', '-x', '-s', '8', '-P', '/dev/fuse', '-e', 'trace=read,splice'];
const REPEATS = 20;
const SILENCE_MS = 25;
const page = Buffer.alloc(4096);

interface File {
  path: string;
  fd: number;
}

/** In this order, each on `REPEATS` files that lie one directory below the mount point. */
const CALLS: Record<string, (file: File) => unknown> = {
  'stat, first': ({ path }) => fs.statSync(path),
  'stat, again': ({ path }) => fs.statSync(path),
  'stat, missing': ({ path }) => fs.statSync(`${path}.missing`, { throwIfNoEntry: false }),
  open: (file) => (file.fd = fs.openSync(file.path, 'r')),
  fstat: ({ fd }) => fs.fstatSync(fd),
  read: ({ fd }) => fs.readSync(fd, page),
  'read, at the end': ({ fd }) => fs.readSync(fd, page),
  'close, after reading': ({ fd }) => fs.closeSync(fd),
  create: (file) => (file.fd = fs.openSync(`${file.path}.new`, 'wx')),
  'write, first': ({ fd }) => fs.writeSync(fd, page),
  'write, again': ({ fd }) => fs.writeSync(fd, page),
  'close, after writing': ({ fd }) => fs.closeSync(fd),
  chmod: ({ path }) => fs.chmodSync(path, 0o600),
  rename: ({ path }) => fs.renameSync(`${path}.new`, `${path}.moved`),
  unlink: ({ path }) => fs.unlinkSync(`${path}.moved`),
  mkdir: ({ path }) => fs.mkdirSync(`${path}.d`),
  'list a directory': ({ path }) => fs.readdirSync(`${path}.d`),
  rmdir: ({ path }) => fs.rmdirSync(`${path}.d`),
};

/** A request that is spliced into a pipe shows no header. */
function requestNames(trace: string): string[] {
  const requests = trace.matchAll(/ read\(\d+<[^,]*, "(?:\\x..){4}\\x(..)| splice\(\d+<\/dev\/fuse/g);
  return [...requests].map(([, opcode]) => (opcode ? (OPCODES[parseInt(opcode, 16)] ?? opcode) : 'spliced'));
}

async function afterSilence(path: string): Promise<string> {
  for (let size = -1; size !== fs.statSync(path).size; await sleep(SILENCE_MS)) size = fs.statSync(path).size;
  return fs.readFileSync(path, 'latin1');
}

async function count({ backing, aside }: Stage, { subject, directory, daemon }: Player): Promise<RoundTrips[]> {
  fs.mkdirSync(`${backing}/${subject.name}`);
  const files = Array.from({ length: REPEATS }, (_, index): File => {
    fs.writeFileSync(`${backing}/${subject.name}/${index}`, page);
    return { path: `${directory}/${subject.name}/${index}`, fd: -1 };
  });
  const log = `${aside}/${subject.name}.strace`;
  const tracer = spawn('strace', [...STRACE, '-o', log, '-p', daemon!.pids.join(',')]);
  const stop = atLatestOnExit(() => tracer.kill());
  let said = '';
  tracer.stderr.on('data', (text) => (said += text));
  tracer.on('error', (error) => (said = error.message));
  await until('strace', () => {
    if (tracer.exitCode !== null) throw failure(`strace cannot watch ${subject.name}: ${said.trim()}`);
    return daemon!.pids.every((pid) => said.includes(`${pid} attached`));
  });
  fs.statSync(`${directory}/${subject.name}`);
  let seen = (await afterSilence(log)).length;
  const trips: RoundTrips[] = [];
  for (const [call, make] of Object.entries(CALLS)) {
    files.forEach(make);
    const trace = await afterSilence(log);
    const counts = new Map<string, number>();
    for (const name of requestNames(trace.slice(seen))) counts.set(name, (counts.get(name) ?? 0) + 1);
    seen = trace.length;
    const requests = Object.fromEntries([...counts].map(([name, total]) => [name, total / REPEATS]));
    trips.push({ call, subject: subject.name, requests });
  }
  stop();
  await once(tracer, 'close');
  return trips;
}

export async function* roundTrips(options: Options): AsyncGenerator<Section> {
  const trips: RoundTrips[] = [];
  const subjects = chosenSubjects(options).filter(({ command }) => command);
  await onStage(options.storage?.[0] ?? 'tmpfs', subjects, async (stage) => {
    for (const player of stage.players) trips.push(...(await count(stage, player)));
  });
  const byCall = Object.keys(CALLS).flatMap((call) => trips.filter((row) => row.call === call));
  yield { suite: 'trips', title: 'FUSE requests for each system call, one directory deep', roundTrips: byCall };
}
