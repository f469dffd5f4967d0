/** The preload engine's part in the aggregating worker: it reads all of the probe's rings as one. */
import { createRequire } from 'node:module';
import type * as V8 from 'node:v8';
import { isMainThread } from 'node:worker_threads';
import type { ByteString } from '@iofs-ts/linux/calls';
import { CONTROL, LIMITS } from '@iofs-ts/probe/layout';
import { type CallSink, Run } from '../../events/call.ts';
import { sharedNowMs } from '../../events/clock.ts';
import type { Feed, FeedNotes } from '../../events/feed.ts';
import { mergeByTime } from '../../events/merge.ts';
import { handOnTotals, OPERATION_TOTALS_LENGTH as TOTALS_LENGTH } from '../../events/totals.ts';
import { UncountedRows } from './uncounted.ts';
import { Control, type SharedMemory, type Views, viewsOf } from './control.ts';
import { Details } from './details.ts';
import { Interpreter, type InterpreterTables } from './interpreter.ts';
import { Names } from './names.ts';
import { freeRingsOfEndedNamespaces } from './pid-namespaces.ts';
import { Reclaimer } from './reclaim.ts';
import { Ring } from './ring.ts';

const { BLOCK_BYTES, OWN_BLOCKS, RINGS_PER_SEGMENT } = LIMITS;
const LESS_INLINING = '--max-inlined-bytecode-size-cumulative=150';
const SWEEP_EVERY_MS = 100;
/** Finding the namespaces that have ended takes a walk through /proc, so it waits until this many rings were used. */
const MANY_RINGS = 128;
const FREE_EVERY_MS = 1000;
/** For expiring names, and giving back memory. */
const UPKEEP_EVERY_MS = 10_000;

export interface FeedOptions {
  memory: SharedMemory;
  watched: ByteString[];
  /** A table of totals for each watched directory. */
  ledger: SharedArrayBuffer;
}

class ProbeFeed implements Feed {
  nextMs = Infinity;
  readonly #memory: SharedMemory;
  readonly #control: Control;
  readonly #reclaimer: Reclaimer;
  readonly #tables: InterpreterTables;
  readonly #rings: Ring[] = [];
  readonly #segments: Views[] = [];
  #spare: Views | undefined;
  #sweptMs = 0;
  #freedMs = 0;
  #expiredMs = sharedNowMs();

  constructor({ memory, watched, ledger }: FeedOptions, sink: CallSink) {
    this.#memory = memory;
    this.#control = new Control(memory);
    this.#reclaimer = new Reclaimer(this.#control, memory);
    const ledgers = watched.map((_, index) => new Float64Array(ledger, index * TOTALS_LENGTH * 8, TOTALS_LENGTH));
    const [names, details, uncounted] = [new Names(watched), new Details(), new UncountedRows()];
    this.#tables = { sink, run: new Run(), names, details, uncounted, ledgers };
    // What a dead worker had read and never reported.
    ledgers.forEach((totals, index) => handOnTotals(totals, index, sink));
    this.#control.newGeneration();
  }

  read(limitMs: number): number {
    this.#openNewRings();
    const waiting = this.#rings.filter((ring) => ring.refresh());
    const nowMs = sharedNowMs();
    for (const ring of waiting) ring.begin(nowMs, limitMs);
    const count = mergeByTime(waiting, limitMs);
    this.nextMs = waiting.reduce((first, { nextMs }) => Math.min(first, nextMs), Infinity);
    if (nowMs - this.#sweptMs >= SWEEP_EVERY_MS) {
      this.#sweptMs = nowMs;
      this.#tables.uncounted.sweep(this.#control, nowMs, false);
    }
    if (nowMs - this.#expiredMs >= UPKEEP_EVERY_MS) {
      this.#expiredMs = nowMs;
      this.#control.expireNames();
      this.#rings.forEach((ring, number) => this.#reclaimer.reclaimRing(number) && ring.rewind());
      this.#reclaimer.reclaimSpare();
    }
    if (count > 0 && this.#rings.length >= MANY_RINGS && nowMs - this.#freedMs >= FREE_EVERY_MS) {
      this.#freedMs = nowMs;
      freeRingsOfEndedNamespaces(this.#control.bytes.buffer, this.#rings.length);
    }
    return count;
  }

  sleep(timeoutMs: number): void {
    this.#control.sleep(timeoutMs);
  }

  endInterval(last: boolean): FeedNotes {
    const { details, uncounted, ledgers, names } = this.#tables;
    if (last) uncounted.sweep(this.#control, sharedNowMs(), true);
    const notes = { ...details.endInterval(last), ...uncounted.take(), filesystems: names.filesystems.list() };
    for (const ledger of ledgers) ledger.fill(0);
    return notes;
  }

  #openNewRings(): void {
    const control = this.#control;
    const { rings: segments, spare: spareSegment } = this.#memory;
    const used = Math.min(Atomics.load(control.words, CONTROL.at.ringsUsed / 4), segments.length * RINGS_PER_SEGMENT);
    for (let number = this.#rings.length; number < used; number++) {
      const segment = Math.floor(number / RINGS_PER_SEGMENT);
      const own = (this.#segments[segment] ??= viewsOf(segments[segment]!));
      const ownStart = (number % RINGS_PER_SEGMENT) * OWN_BLOCKS * BLOCK_BYTES;
      const spare = (): Views | undefined => {
        this.#reclaimer.noteSpareUse();
        return (this.#spare ??= spareSegment && viewsOf(spareSegment));
      };
      this.#rings.push(new Ring(number, { control, own, ownStart, spare }, new Interpreter(this.#tables)));
    }
  }
}

export function openFeed(options: FeedOptions, sink: CallSink): Feed {
  // On a full node the program pays for V8's compiler. With less inlining that takes a third less, and the code is as fast.
  if (!isMainThread) (createRequire(import.meta.url)('node:v8') as typeof V8).setFlagsFromString(LESS_INLINING);
  return new ProbeFeed(options, sink);
}
