/** The file that a calibration reads and writes. */
import { randomBytes, randomFillSync } from 'node:crypto';
import { closeSync, fdatasyncSync, openSync, statfsSync, unlinkSync } from 'node:fs';
import { join } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Direction } from '@iofs-ts/core/batch';
import { describeErrno, describeError, IofsError } from '@iofs-ts/core/errors';
import type { Scenario } from '@iofs-ts/core/model/classifier';
import type { Recorder } from '../events/recorder.ts';
import { bind, Memory } from '@iofs-ts/linux/ffi';
import { Backing } from '../engines/fuse/backing.ts';
import { offsetsOf, PAGE_BYTES } from './offsets.ts';
import { LARGEST_CALL_BYTES, MIN_FILE_BYTES } from './plan.ts';

const POSIX_FADV_DONTNEED = 4;
const fadvise = bind('posix_fadvise', 'int', 4);

const MIB = 1024 * 1024;
/** The free space must be this many times the file's size, since other users need room too. */
const HEADROOM = 1.1;
/** The measuring yields to the event loop this often, for signals and progress. */
const TURN_MS = 100;
const PROBE_CALLS = 31;
/** A read from any storage takes at least this many times as long as one from the cache. */
const COLD_FACTOR = 3;

/** Times are those of `performance.now()`. */
export interface Quota {
  calls: number;
  /** After this time, a scenario stops at `minCalls`. */
  hurryAtMs: number;
  minCalls: number;
  /** After this time, no call starts. */
  stopAtMs: number;
}

export function checkFreeSpace(directory: string, fileBytes: number): void {
  const { bavail, bsize } = statfsSync(directory);
  if (bavail * bsize >= fileBytes * HEADROOM) return;
  const [free, needed] = [Math.floor((bavail * bsize) / MIB), Math.ceil((fileBytes * HEADROOM) / MIB)];
  const problem = `not enough free space in ${directory}: ${free} MiB of ${needed} MiB`;
  throw new IofsError('no-space', `${problem}; free some, or give a smaller --size`);
}

/** Takes the place of the agent's ring, so that the model is fitted to the very times that it will classify. */
class Stopwatch implements Recorder {
  /** The duration of the last read or write. */
  seconds = 0;

  transfer(_operation: number, startMs: number, endMs: number): void {
    this.seconds = (endMs - startMs) / 1000;
  }
  caller(): void {}
  setPath(): void {}
  replaced(): void {}
  call(): void {}
  fault(): void {}
}

export class TestFile {
  bytes = 0;
  readonly #directory: string;
  readonly #fd: number;
  readonly #memory = new Memory(LARGEST_CALL_BYTES);
  readonly #stopwatch = new Stopwatch();
  readonly #backing = new Backing(this.#stopwatch);
  #lastTurnMs = 0;

  /** The file loses its name at once, so that not even SIGKILL leaves it behind. */
  constructor(directory: string) {
    const path = join(directory, `.iofs-calibrate-${randomBytes(6).toString('hex')}`);
    this.#directory = directory;
    try {
      this.#fd = openSync(path, 'wx+', 0o600);
      unlinkSync(path);
    } catch (error) {
      const problem = `cannot create a test file in ${directory}: ${describeError(error)}`;
      throw new IofsError('directory-unwritable', `${problem}; give a directory that you can write to`);
    }
    // A filesystem that compresses must find nothing to gain.
    randomFillSync(this.#memory.bytes);
  }

  close(): void {
    closeSync(this.#fd);
  }

  /** Grows the file to `wanted` bytes, or as far as it gets by `hurryAtMs`. */
  async fill(wanted: number, hurryAtMs: number, onProgress: () => void): Promise<void> {
    while (this.bytes < wanted && (this.bytes < MIN_FILE_BYTES || performance.now() < hurryAtMs)) {
      const length = Math.min(LARGEST_CALL_BYTES, wanted - this.bytes);
      // A filesystem that deduplicates must find no block twice.
      for (let at = 0; at < length; at += PAGE_BYTES) this.#memory.view.setFloat64(at, this.bytes);
      this.bytes += this.#transfer('write', length, this.bytes);
      // Without a sync now and then, all the writing back would come at the end, after the time limit.
      this.#evict();
      onProgress();
      await nextTurn();
    }
  }

  /** Whether a page is slower to read after eviction. Not so on tmpfs, or where the cache is out of reach. */
  evicts(): boolean {
    const offsets = offsetsOf('RandomUncached', PAGE_BYTES, PROBE_CALLS, this.bytes);
    const medianRead = (): number => {
      const times = offsets.map((offset) => {
        this.#transfer('read', PAGE_BYTES, offset);
        return this.#stopwatch.seconds;
      });
      return times.toSorted((a, b) => a - b)[PROBE_CALLS >> 1]!;
    };
    medianRead();
    const warm = medianRead();
    this.#evict();
    return medianRead() > COLD_FACTOR * warm;
  }

  /** The seconds of each call, to the nanosecond. Every scenario but SameOffset starts with nothing cached. */
  async measure(scenario: Scenario, direction: Direction, bytes: number, quota: Quota): Promise<number[]> {
    const times: number[] = [];
    const isDone = (): boolean =>
      times.length >= quota.calls ||
      performance.now() >= (times.length < quota.minCalls ? quota.stopAtMs : quota.hurryAtMs);
    while (!isDone()) {
      const offsets = offsetsOf(scenario, bytes, quota.calls - times.length, this.bytes);
      this.#evict();
      if (scenario === 'SameOffset') this.#transfer(direction, bytes, offsets[0]!);
      for (const offset of offsets) {
        this.#transfer(direction, bytes, offset);
        times.push(Math.max(1, Math.round(this.#stopwatch.seconds * 1e9)) / 1e9);
        if (performance.now() - this.#lastTurnMs > TURN_MS) {
          await nextTurn();
          this.#lastTurnMs = performance.now();
        }
        if (isDone()) break;
      }
    }
    // Syncing keeps the writing back of this scenario's data out of the next one's times.
    this.#evict();
    return times;
  }

  /** Only clean pages can be dropped. */
  #evict(): void {
    try {
      fdatasyncSync(this.#fd);
    } catch (error) {
      throw this.#failure('write', describeError(error));
    }
    fadvise(this.#fd, 0, 0, POSIX_FADV_DONTNEED);
  }

  #transfer(direction: Direction, bytes: number, offset: number): number {
    const result = this.#backing[direction](this.#fd, this.#memory.address, bytes, offset);
    if (result <= 0) throw this.#failure(direction, result < 0 ? describeErrno(-result) : 'it ends too soon');
    return result;
  }

  #failure(direction: Direction, cause: string): IofsError {
    const problem = `cannot ${direction} the test file in ${this.#directory}: ${cause}`;
    return new IofsError('test-file', `${problem}; check the free space and your quota, then run this again to resume`);
  }
}
