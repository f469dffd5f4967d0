/** One run of `addr2line`. The worker's loop never returns to Node's, so it is started, and then asked if it is done. */
import { spawn } from 'node:child_process';
import { closeSync, fstatSync, readSync } from 'node:fs';
import { normalize } from 'node:path';
import type { Frame } from '@iofs-ts/core/details';
import { bytesToText } from '@iofs-ts/core/text/printable';
import { bindTyped } from '@iofs-ts/linux/ffi';
import { sourceName } from './function-names.ts';

const MFD_CLOEXEC = 1;
const WNOHANG = 1;
const MAX_OUTPUT_BYTES = 16 * 1024 * 1024;
/** glibc's headers wrap these in inline functions, which only their file tells from the user's. */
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
  #pid: number | undefined;

  constructor(object: string, offsets: number[]) {
    libc ??= {
      memfdCreate: bindTyped('int memfd_create(const char *name, unsigned int flags)'),
      waitpid: bindTyped('int waitpid(int pid, void *status, int options)'),
    };
    this.#output = libc.memfdCreate('addr2line', MFD_CLOEXEC);
    if (this.#output < 0) return;
    // It must ask no server for debug files, and is not to be watched itself.
    const env = { PATH: process.env['PATH'], LD_LIBRARY_PATH: process.env['LD_LIBRARY_PATH'], LC_ALL: 'C' };
    const words = ['-a', '-f', '-i', '-C', '-e', object, ...offsets.map((offset) => `0x${offset.toString(16)}`)];
    try {
      // In a session of its own, the Ctrl-C that ends the program does not end it too.
      const child = spawn('addr2line', words, { env, detached: true, stdio: ['ignore', this.#output, 'ignore'] });
      child.on('error', () => {}).unref();
      this.#pid = child.pid;
    } catch {
      // As where it is not installed, frames keep their object and offset.
    }
  }

  isDone(): boolean {
    if (this.#pid !== undefined && libc!.waitpid(this.#pid, null, WNOHANG) !== 0) this.#pid = undefined;
    return this.#pid === undefined;
  }

  /** Ends it if it still runs, and returns the frames by offset. Call it once. */
  finish(): Map<number, Frame[]> {
    const done = this.isDone();
    if (!done) process.kill(this.#pid!, 'SIGKILL');
    if (this.#output < 0) return new Map();
    const bytes = Buffer.alloc(done ? Math.min(fstatSync(this.#output).size, MAX_OUTPUT_BYTES) : 0);
    readSync(this.#output, bytes, 0, bytes.length, 0);
    closeSync(this.#output);
    return parseAddr2line(bytesToText(bytes));
  }
}
