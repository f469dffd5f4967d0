/** One run of `addr2line`. The worker's loop never returns to Node's, so it is started, and then asked if it is done. */
import { spawn } from 'node:child_process';
import { closeSync, fstatSync, readSync } from 'node:fs';
import { normalize } from 'node:path';
import type { Writable } from 'node:stream';
import type { Frame } from '@iofs-ts/core/details';
import { bytesToText } from '@iofs-ts/core/text/printable';
import { bindTyped } from '@iofs-ts/linux/ffi';
import { sourceName } from './function-names.ts';

const MFD_CLOEXEC = 1;
const WNOHANG = 1;
const MAX_OUTPUT_BYTES = 16 * 1024 * 1024;
/** addr2line runs in the job's cgroup, and unpacks whatever size a program's debug sections claim. */
const MAX_MEMORY_KIB = 500_000;
const MAX_LIFE_MS = 120_000;
/**
 * Runs its arguments under the cap, in a process group of their own. Standard input is a pipe from the agent, which the
 * kernel closes however the agent ends. The whole group is killed then.
 */
const SUPERVISOR = `exec 3<&0
(ulimit -c 0; ulimit -v ${MAX_MEMORY_KIB}; exec "$@" 3<&-) & tool=$!
(read -r _ <&3; kill -s KILL 0) & watcher=$!
wait $tool; kill -s KILL $watcher; wait`;
/** glibc's headers wrap these in inline functions. Only a frame's file tells such a wrapper from the user's code. */
const FORTIFIED = /^(p?read(link(at)?)?|fread|fgets|open(at)?|v?[fd]?printf|realpath)(64|_unlocked)?$/;

let libc: Record<'memfdCreate' | 'waitpid', ReturnType<typeof bindTyped>> | undefined;

function frameOf(symbol: string, place: string): Frame {
  const [, path, line] = /^(.+):([1-9]\d{0,8})( \(discriminator \d+\))?$/.exec(place) ?? [];
  const file = path && !/^\?\?$|<artificial>$/.test(path) ? normalize(path) : undefined;
  // Link-time optimisation loses the innermost frame's file. Its line still tells that it was built with `-g`.
  const hasLine = file !== undefined || (path?.endsWith('<artificial>') === true && !FORTIFIED.test(symbol));
  return {
    ...(file && { file }),
    ...(hasLine && { line: Number(line) }),
    ...(symbol !== '??' && { function: sourceName(symbol, file) }),
  };
}

/** Each address is followed by two lines for its function, and two more for each that this was inlined in. */
export function parseAddr2line(output: string): Map<number, Frame[]> {
  const answers = new Map<number, Frame[]>();
  for (const answer of output.split(/^(?=0x[0-9a-f]+$)/m)) {
    const [address, ...lines] = answer.split('\n').slice(0, -1);
    const frames = lines.flatMap((place, at) => (at % 2 === 1 ? [frameOf(lines[at - 1]!, place)] : []));
    if (frames.length > 0) answers.set(Number(address), frames);
  }
  return answers;
}

export class Addr2line {
  readonly #output: number;
  readonly #deadlineMs = performance.now() + MAX_LIFE_MS;
  #pid: number | undefined;
  #lifeline: Writable | null = null;

  constructor(object: string, offsets: number[]) {
    libc ??= {
      memfdCreate: bindTyped('int memfd_create(const char *name, unsigned int flags)'),
      waitpid: bindTyped('int waitpid(int pid, void *status, int options)'),
    };
    this.#output = libc.memfdCreate('addr2line', MFD_CLOEXEC);
    if (this.#output < 0) return;
    // Without DEBUGINFOD_URLS it asks no server for debug files, and without LD_PRELOAD it is not watched itself.
    const env = { PATH: process.env['PATH'], LD_LIBRARY_PATH: process.env['LD_LIBRARY_PATH'], LC_ALL: 'C' };
    const words = ['-a', '-f', '-i', '-C', '-e', object, ...offsets.map((offset) => `0x${offset.toString(16)}`)];
    try {
      // In a session of its own, the Ctrl-C that ends the program does not end it too.
      const child = spawn('/bin/sh', ['-c', SUPERVISOR, 'iofs-sites', 'addr2line', ...words], {
        env,
        detached: true,
        stdio: ['pipe', this.#output, 'ignore'],
      });
      child.on('error', () => {}).unref();
      this.#pid = child.pid;
      this.#lifeline = child.stdin;
    } catch {
      // As where addr2line is not installed, frames keep their object and offset.
    }
  }

  /** Whether it has ended, or has had all the time that it gets. */
  isDone(): boolean {
    return this.#hasEnded() || performance.now() > this.#deadlineMs;
  }

  #hasEnded(): boolean {
    if (this.#pid !== undefined && libc!.waitpid(this.#pid, null, WNOHANG) !== 0) this.#pid = undefined;
    return this.#pid === undefined;
  }

  /** Ends it if it still runs, and returns the frames by offset. Call it once. */
  finish(): Map<number, Frame[]> {
    const done = this.#hasEnded();
    if (!done) process.kill(-this.#pid!, 'SIGKILL');
    this.#lifeline?.destroy();
    if (this.#output < 0) return new Map();
    const bytes = Buffer.alloc(done ? Math.min(fstatSync(this.#output).size, MAX_OUTPUT_BYTES) : 0);
    readSync(this.#output, bytes, 0, bytes.length, 0);
    closeSync(this.#output);
    return parseAddr2line(bytesToText(bytes));
  }
}
