/**
 * One run of `addr2line`. The worker's loop never returns to Node's, so it is started, and then asked if it is done.
 * For the same reason Node's own `spawn` would never free what it keeps of each child.
 */
import { closeSync, fstatSync, openSync, readSync } from 'node:fs';
import { constants } from 'node:os';
import { normalize } from 'node:path';
import type { Frame } from '@iofs-ts/core/details';
import { bytesToText } from '@iofs-ts/core/text/printable';
import { toBytes } from '@iofs-ts/linux/calls';
import { anonymousFile, hasEnded, killAndReap, sendSignal, startProcess } from '@iofs-ts/linux/processes';
import { socketPair } from '@iofs-ts/linux/sockets';
import { sourceName } from './function-names.ts';

const MAX_OUTPUT_BYTES = 16 * 1024 * 1024;
/** addr2line runs in the job's cgroup, and unpacks whatever size a program's debug sections claim. */
const MAX_MEMORY_KIB = 500_000;
const MAX_LIFE_MS = 120_000;
/**
 * Runs its arguments under the cap, in a process group of their own. Standard input is a socket from the agent, which the
 * kernel closes however the agent ends. The whole group is killed then.
 */
const SUPERVISOR = `exec 3<&0
(ulimit -c 0; ulimit -v ${MAX_MEMORY_KIB}; exec "$@" 3<&-) & tool=$!
(read -r _ <&3; kill -s KILL 0) & watcher=$!
wait $tool; kill -s KILL $watcher; wait`;
/** glibc's headers wrap these in inline functions. Only a frame's file tells such a wrapper from the user's code. */
const FORTIFIED = /^(p?read(link(at)?)?|fread|fgets|open(at)?|v?[fd]?printf|realpath)(64|_unlocked)?$/;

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
  readonly #deadlineMs = performance.now() + MAX_LIFE_MS;
  /** All that `finish` closes. */
  readonly #descriptors: number[] = [];
  #output: number | undefined;
  #pid: number | undefined;

  constructor(object: string, offsets: number[]) {
    // Without DEBUGINFOD_URLS it asks no server for debug files, and without LD_PRELOAD it is not watched itself.
    const kept = ['PATH', 'LD_LIBRARY_PATH'].filter((name) => name in process.env);
    const env = [...kept.map((name) => `${name}=${process.env[name]}`), 'LC_ALL=C'];
    const words = ['-a', '-f', '-i', '-C', '-e', object, ...offsets.map((offset) => `0x${offset.toString(16)}`)];
    const argv = ['/bin/sh', '-c', SUPERVISOR, 'iofs-sites', 'addr2line', ...words];
    try {
      const lifeline = socketPair();
      this.#descriptors.push(...lifeline);
      this.#descriptors.push((this.#output = anonymousFile()));
      this.#descriptors.push(openSync('/dev/null', 'w'));
      // In a session of its own, the Ctrl-C that ends the program does not end it too.
      const inheritance = { standard: this.#descriptors.slice(1), inherit: [], ownSession: true };
      const pid = startProcess(argv.map(toBytes), env.map(toBytes), inheritance);
      if (pid > 0) this.#pid = pid;
    } catch {
      // As where addr2line is not installed, frames keep their object and offset.
    }
  }

  /** Whether it has ended, or has had all the time that it gets. */
  isDone(): boolean {
    return this.#hasEnded() || performance.now() > this.#deadlineMs;
  }

  #hasEnded(): boolean {
    if (this.#pid !== undefined && hasEnded(this.#pid)) this.#pid = undefined;
    return this.#pid === undefined;
  }

  /** Ends it if it still runs, and returns the frames by offset. Call it once. */
  finish(): Map<number, Frame[]> {
    const output = this.#hasEnded() ? this.#output : undefined;
    if (this.#pid !== undefined) {
      sendSignal(-this.#pid, constants.signals.SIGKILL);
      killAndReap(this.#pid);
    }
    const bytes = Buffer.alloc(output === undefined ? 0 : Math.min(fstatSync(output).size, MAX_OUTPUT_BYTES));
    if (output !== undefined) readSync(output, bytes, 0, bytes.length, 0);
    for (const fd of this.#descriptors) closeSync(fd);
    return parseAddr2line(bytesToText(bytes));
  }
}
