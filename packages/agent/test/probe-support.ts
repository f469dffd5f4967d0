/** Writes records as the probe does, into real shared memory, and reads them as the worker does. */
import { CALLER, CONTROL, EVENT, KINDS, LIMITS, REPEAT, RING, SAMPLE, SKIP, TEXT, TOTALS } from '@iofs-ts/probe/layout';
import { unpack } from 'msgpackr';
import { Aggregator } from '../src/aggregate/aggregator.ts';
import { Trace } from '../src/aggregate/trace.ts';
import { Control, createSharedMemory, viewsOf } from '../src/engines/preload/control.ts';
import { openFeed } from '../src/engines/preload/feed.ts';
import { Signals } from '../src/events/signals.ts';
import { OPERATION_TOTALS_LENGTH } from '../src/events/totals.ts';
import { SETTINGS } from './aggregator-support.ts';

const { BLOCK_BITS, BLOCK_BYTES, OWN_BLOCKS } = LIMITS;
const RING_BYTES = OWN_BLOCKS * BLOCK_BYTES;
const RINGS = 4;

const memory = createSharedMemory();
export const control = new Control(memory);
export const own = viewsOf(memory.rings[0]);

export class RingWriter {
  position = 0;

  /** `blocks` are those that it goes on to, when one is full or it is told to `jump`. */
  constructor(number, blocks = [1, 2, 3, 4, 5, 6, 7, 8]) {
    Object.assign(this, { header: CONTROL.at.rings + number * RING.bytes, start: number * RING_BYTES });
    this.blocks = [...blocks];
    control.bytes[this.header + RING.at.busy] = 1;
  }

  get busy() {
    return control.bytes.subarray(this.header + RING.at.busy).subarray(0, OWN_BLOCKS);
  }

  setHead(position) {
    control.words[(this.header + RING.at.head) / 4] = this.position = position;
  }

  jump() {
    const next = this.blocks.shift();
    own.words.set([KINDS.JUMP, next], (this.start + this.position + (this.position % 8)) / 4);
    this.busy[next] = 1;
    this.setHead(next << BLOCK_BITS);
  }

  /** Returns where in `own` the record begins. */
  #reserve(bytes, alignment = 8) {
    if ((this.position % BLOCK_BYTES) + bytes + 2 * TEXT.bytes > BLOCK_BYTES) this.jump();
    const at = this.position + (this.position % alignment);
    this.setHead(at + bytes);
    return this.start + at;
  }

  #text(tag, bytes) {
    const at = this.#reserve(TEXT.bytes + Math.ceil(bytes.length / 8) * 8);
    own.words.set([tag, bytes.length], at / 4);
    own.bytes.set(bytes, at + TEXT.bytes);
  }

  caller(pid, uid) {
    const bytes = Buffer.alloc(CALLER.bytes);
    for (const [field, value] of Object.entries({ pid, uid, signature: pid }))
      bytes.writeInt32LE(value, CALLER.at[field]);
    bytes.writeDoubleLE(1, CALLER.at.startedMs);
    this.#text(KINDS.CALLER, bytes);
  }

  name(slot, name) {
    this.#text(KINDS.NAME | (slot << 8), Buffer.from(`${name.slice(-8).padStart(8)}${name}`, 'latin1'));
  }

  event({ operation, slot = 0, flags = 0, thread = 0, requested = 0, handle = 0, ...figures }) {
    const at = this.#reserve(EVENT.bytes);
    const words = { tag: operation | (slot << 8) | (flags << 16), thread, requested, handle };
    for (const [field, value] of Object.entries(words)) own.words[(at + EVENT.at[field]) / 4] = value;
    for (const [field, value] of Object.entries(figures)) own.float64s[(at + EVENT.at[field]) / 8] = value;
  }

  /** Returns the index of its tag in `own.words`. */
  totals(operation, figures) {
    const at = this.#reserve(TOTALS.bytes);
    own.words[at / 4] = KINDS.TOTALS | (operation << 16);
    for (const [field, value] of Object.entries(figures)) own.float64s[(at + TOTALS.at[field]) / 8] = value;
    return at / 4;
  }

  sample(figures, stack) {
    const bytes = Buffer.alloc(SAMPLE.bytes);
    for (const [field, value] of Object.entries(figures)) bytes.writeDoubleLE(value, SAMPLE.at[field]);
    this.#text(KINDS.STACK_SAMPLE, Buffer.concat([bytes, Buffer.from(stack, 'latin1')]));
  }

  skip(distance) {
    let shift = 0;
    while (distance % 2 ** (shift + 1) === 0) shift++;
    const units = (distance / 2 ** shift) & (2 ** SKIP.DISTANCE_BITS - 1);
    own.words[this.#reserve(4, 4) / 4] = SKIP.MARK | (shift << SKIP.DISTANCE_BITS) | units;
  }

  repeat(nanoseconds, gapNanoseconds) {
    own.words[this.#reserve(4, 4) / 4] = (1 << 31) | (gapNanoseconds << REPEAT.TIME_BITS) | nanoseconds;
  }
}

/** Empties the shared memory. Returns a function that starts a worker's reader on it, in this thread. */
export function emptyRings(settings = {}) {
  control.bytes.fill(0);
  own.bytes.fill(0, 0, RINGS * RING_BYTES);
  control.words[CONTROL.at.ringsUsed / 4] = RINGS;
  const { mounts = ['/'] } = settings;
  const options = {
    memory,
    watched: mounts,
    ledger: new SharedArrayBuffer(mounts.length * OPERATION_TOTALS_LENGTH * 8),
  };
  return () => {
    const traced = [];
    const trace = new Trace('/', (csv) => traced.push(...csv.trimEnd().split('\n')));
    const whole = { ...SETTINGS, maxReadBytes: Infinity, maxWriteBytes: Infinity, mounts, ...settings };
    const aggregator = new Aggregator(whole, new Signals(), { trace });
    const feed = openFeed(options, aggregator);
    return {
      /** Returns the calls that this pass has counted. */
      read(limitMs = Number.MAX_VALUE) {
        aggregator.beginPass(1);
        feed.read(limitMs);
        trace.flush();
        return traced.splice(0).map((row) => {
          const [start, , path, offset, , seconds] = row.split(',');
          return { path, offset: Number(offset), endMs: (Number(start) + Number(seconds)) * 1000 };
        });
      },
      interval() {
        const notes = feed.endInterval(false);
        const result = aggregator.endInterval();
        feed.beginInterval();
        return { ...notes, ...result, scopes: unpack(result.scopes) };
      },
    };
  };
}
