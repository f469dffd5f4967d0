/** The preload engine's part in the aggregating worker: it reads all of the probe's rings as one. */
import type { Address } from '@iofs-ts/counting/exports';
import type { ByteString } from '@iofs-ts/linux/calls';
import { CONTROL, LIMITS } from '@iofs-ts/probe/layout';
import { sharedNowMs } from '../../events/clock.ts';
import type { Feed, FeedNotes, FeedSink } from '../../events/feed.ts';
import { handOnTotals, OPERATION_TOTALS_LENGTH as TOTALS_LENGTH } from '../../events/totals.ts';
import { Control, type SharedMemory, type Views, viewsOf } from './control.ts';
import { Interpreter } from './interpreter.ts';
import { freeRingsOfEndedNamespaces } from './pid-namespaces.ts';
import { Reclaimer } from './reclaim.ts';
import { type Pass, Ring } from './ring.ts';

const { BLOCK_BYTES, OWN_BLOCKS, RINGS_PER_SEGMENT } = LIMITS;
/** Blocks are given back to the writers in batches of this many, or of one for each ring that is being read. */
const BLOCKS_BETWEEN_COMMITS = 8;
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
  readonly #interpreter: Interpreter;
  /** The totals of this interval, which outlive the worker, and where the counting module adds them up. */
  readonly #ledger: Uint8Array;
  readonly #ledgerDraft: Address;
  readonly #rings: Ring[] = [];
  readonly #segments: Views[] = [];
  #spare: Views | undefined;
  #pass: Pass = { nowMs: 0, isLast: false };
  /** The rings of this pass, and how many blocks they have read since the last commit. */
  readonly #begun: Ring[] = [];
  #blocksRead = 0;
  #sweptMs = 0;
  #freedMs = 0;
  #expiredMs = sharedNowMs();

  constructor({ memory, watched, ledger }: FeedOptions, sink: FeedSink) {
    this.#memory = memory;
    this.#control = new Control(memory);
    this.#reclaimer = new Reclaimer(this.#control, memory);
    this.#interpreter = new Interpreter(sink, watched, () => this.#noteBlockRead());
    this.#ledger = new Uint8Array(ledger);
    this.#ledgerDraft = sink.counting.exports.allocateBytes(ledger.byteLength);
    sink.counting.reader = {
      ...this.#interpreter.answers((number) => this.#rings[number]!.writer),
      readRecord: (number, cursor, limitMs) => this.#rings[number]!.readRecord(cursor, limitMs, this.#pass),
      skipDamage: (number) => void this.#rings[number]!.skipDamage(),
    };
    // What a dead worker had read and never reported.
    watched.forEach((_, mount) => {
      handOnTotals(new Float64Array(ledger, mount * TOTALS_LENGTH * 8, TOTALS_LENGTH), mount, sink);
    });
    this.#control.newGeneration();
  }

  read(limitMs: number): number {
    this.#openNewRings();
    const waiting = this.#rings.filter((ring) => ring.refresh());
    const nowMs = sharedNowMs();
    this.#pass = { nowMs, isLast: limitMs === Number.MAX_VALUE };
    this.nextMs = Infinity;
    const count = waiting.length > 0 ? this.#readRings(waiting, limitMs) : 0;
    if (nowMs - this.#sweptMs >= SWEEP_EVERY_MS) {
      this.#sweptMs = nowMs;
      this.#interpreter.uncounted.sweep(this.#control, nowMs, false);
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
    const { details, uncounted, places } = this.#interpreter;
    if (last) uncounted.sweep(this.#control, sharedNowMs(), true);
    return { ...details.endInterval(last), ...uncounted.take(), filesystems: places.filesystems.list() };
  }

  beginInterval(): void {
    this.#ledger.fill(0);
  }

  #readRings(waiting: Ring[], limitMs: number): number {
    const { exports } = this.#interpreter.counting;
    exports.setPass(this.#pass.nowMs, limitMs);
    try {
      for (const ring of waiting) {
        this.#begun.push(ring);
        ring.begin();
      }
      return exports.readRings(limitMs);
    } finally {
      // Also after an error, so that the record that killed this worker does not kill the next as well.
      this.#commit();
      this.#begun.length = 0;
      this.nextMs = exports.dismissRings();
    }
  }

  #noteBlockRead(): void {
    if (++this.#blocksRead >= Math.max(BLOCKS_BETWEEN_COMMITS, this.#begun.length)) this.#commit();
  }

  /** Moves the cursors and the ledger on together, so that a worker that takes over counts each call once. */
  #commit(): void {
    const { counting } = this.#interpreter;
    const draft = counting.bytes.subarray(this.#ledgerDraft, this.#ledgerDraft + this.#ledger.length).fill(0);
    counting.exports.addToLedger(this.#ledgerDraft);
    for (const ring of this.#begun) ring.commit();
    this.#ledger.set(draft);
    this.#blocksRead = 0;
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
      this.#rings.push(new Ring(number, { control, own, ownStart, spare }, this.#interpreter));
    }
  }
}

export function openFeed(options: FeedOptions, sink: FeedSink): Feed {
  return new ProbeFeed(options, sink);
}
