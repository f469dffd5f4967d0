/** Gives one ring's records their meaning: it knows the ring's caller and names, and hands each call to its table. */
import { Op, OPERATIONS } from '@iofs-ts/core/operations';
import { bytesToText } from '@iofs-ts/core/text/printable';
import type { UnseenReason } from '@iofs-ts/core/uncounted';
import { toText } from '@iofs-ts/linux/calls';
import { parseJobIdentity } from '@iofs-ts/linux/job-identity';
import { LAYER_OPERATIONS } from '@iofs-ts/probe/layer-operations';
import { FLAGS, KINDS, LIMITS } from '@iofs-ts/probe/layout';
import {
  Call,
  type CallerRecord,
  type CallSink,
  type CallTotals,
  type ExitRecord,
  type Run,
} from '../../events/call.ts';
import { addToTotals, TOTALS_PER_OPERATION } from '../../events/totals.ts';
import type { Details } from './details.ts';
import type { Name, Names } from './names.ts';
import type { UncountedRows } from './uncounted.ts';

const { LAYER, MAPPING } = KINDS;
const { NO_SLOT, SECOND_SLOT } = LIMITS;
const { read: READ, write: WRITE, copy: COPY, create: CREATE } = Op;
const STRIPES_STEP_BYTES = 1024 * 1024;

/** What all rings share. */
export interface InterpreterTables {
  sink: CallSink;
  run: Run;
  names: Names;
  details: Details;
  uncounted: UncountedRows;
  /** By directory: the totals of this interval, which outlive the worker. */
  ledgers: Float64Array[];
}

export class Interpreter {
  /** The ring fills in each event here. Its `operation` is the record's kind. */
  readonly call = new Call();
  readonly run: Run;
  readonly #tables: InterpreterTables;
  readonly #slots: (Name | undefined)[] = Array.from({ length: NO_SLOT + 1 });
  /** By slot: where the last read or write ended. */
  readonly #ends = new Float64Array(NO_SLOT + 1);
  #caller = { pid: 0, command: '' };
  #rank: number | undefined;
  #datasetName = '';
  readonly #reported = new Set<UnseenReason>();
  /** Of the last event, to which the repeats and the stack sample that follow it belong. */
  #slot: number = NO_SLOT;
  #jumped = false;

  constructor(tables: InterpreterTables) {
    this.#tables = tables;
    this.run = tables.run;
  }

  caller(caller: CallerRecord, uid: number): void {
    if (caller.pid !== this.#caller.pid) this.#reported.clear();
    this.#caller = { pid: caller.pid, command: bytesToText(caller.command) };
    this.#rank = caller.environment ? parseJobIdentity(caller.environment)?.rank : undefined;
    this.call.process = this.#tables.sink.meet(caller);
    this.call.uid = uid;
  }

  exit(exit: ExitRecord): void {
    if (this.call.process) this.#tables.sink.exit(this.call.process, exit);
  }

  /** `bytes` has the name from `start` to `end`, after its hash. */
  name(slot: number, words: Int32Array, bytes: Buffer, start: number, end: number): void {
    const low = words[(start >> 2) - 2]!;
    const high = words[(start >> 2) - 1]!;
    if (slot === SECOND_SLOT && low === 0 && high === 0) this.#datasetName = bytes.toString('latin1', start, end);
    else this.#slots[slot] = this.#tables.names.find(low, high, bytes, start, end);
    this.#ends[slot] = 0;
  }

  event(slot: number, flags: number): void {
    const { call } = this;
    const { operation: kind, result } = call;
    const name = this.#select((this.#slot = slot));
    if (kind >= LAYER) return this.#addDetail(name, flags);
    if (name.mount >= 0) {
      addToTotals(this.#tables.ledgers[name.mount]!, kind, 1, call.seconds, result);
      this.#tables.sink.add(call);
    }
    if (result < 0) return;
    if (kind === READ || kind === WRITE) {
      this.#jumped = call.offset !== this.#ends[slot];
      this.#ends[slot] = call.offset + result;
    }
    if (result > 0) this.#noteBytes(name, kind, 1, result);
    else if (flags !== 0) this.#noteReplaced(name, kind, flags);
  }

  /** `run` and `call` hold repeats of the last event. */
  repeats(): void {
    const { call, run } = this;
    const name = this.#select(this.#slot);
    if (name.mount >= 0) {
      addToTotals(this.#tables.ledgers[name.mount]!, call.operation, run.count, call.seconds, call.result);
      this.#tables.sink.addRun(call, run);
    }
    this.#jumped = false;
    this.#ends[this.#slot] = call.offset + run.count * call.result;
    this.#noteBytes(name, call.operation, run.count, run.count * call.result);
  }

  /** `totals.operation` is the kind of its calls. */
  totals(slot: number, totals: CallTotals): void {
    const { sink, details, uncounted, ledgers } = this.#tables;
    const { operation: kind, count, bytes, seconds, errors } = totals;
    const name = this.#select(slot);
    if (name.mount < 0) return bytes > 0 ? this.#noteBytes(name, kind, count, bytes) : undefined;
    if (kind === MAPPING) return uncounted.addMapping(name.text, count, bytes, false);
    if (kind >= LAYER) return details.layers.addTotals(kind - LAYER, count, bytes, seconds, errors);
    const ledger = ledgers[name.mount]!.subarray(kind * TOTALS_PER_OPERATION);
    [count, bytes, seconds, errors].forEach((amount, field) => (ledger[field]! += amount));
    sink.addTotals(this.call, totals);
  }

  stackSample(bytes: Buffer, start: number, end: number): void {
    const [kind, name] = [this.call.operation, this.#slots[this.#slot]];
    const operation = kind >= LAYER ? LAYER_OPERATIONS[kind - LAYER] : OPERATIONS[kind]?.name;
    if (!operation || !name || name.mount < 0) return;
    const jumped = (kind === READ || kind === WRITE) && this.#jumped;
    this.#tables.details.sites.add(bytes.subarray(start, end), operation, name.text, jumped);
  }

  /** Called when records were skipped. The names in the slots may then be out of date. */
  damaged(): void {
    this.#reportUnseen('damaged');
    this.#slots.fill(undefined);
  }

  /** Makes the file in that slot the one of `call`. */
  #select(slot: number): Name {
    const name = this.#slots[slot] ?? this.#unnamed(slot);
    this.call.mount = name.mount;
    this.call.path = name.path;
    return name;
  }

  /** The ring had no room for the name, or an earlier worker read it. Under `--watch`, the call may or may not count. */
  #unnamed(slot: number): Name {
    const { nameless } = this.#tables.names;
    if (nameless.mount >= 0) this.#slots[slot] = nameless;
    else this.#reportUnseen('no-ring');
    return nameless;
  }

  #reportUnseen(reason: UnseenReason): void {
    if (this.#reported.has(reason)) return;
    this.#reported.add(reason);
    this.#tables.uncounted.addUnseen({ ...this.#caller, reason });
  }

  /** A large file's stripes are worth asking for, and I/O outside the watched directories is worth a word. */
  #noteBytes(name: Name, kind: number, count: number, bytes: number): void {
    if (name.mount >= 0) {
      if (kind !== COPY) name.bytesSinceStripes += bytes;
      if (name.bytesSinceStripes < STRIPES_STEP_BYTES) return;
      if (name.text) this.#tables.details.stripes.add(name.text, name.bytesSinceStripes);
      name.bytesSinceStripes = 0;
    } else if (kind === READ || kind === WRITE || kind === COPY) {
      if (name.outside === undefined) name.outside = (name.text && this.#tables.uncounted.outside(name.text)) || null;
      const transfers = kind === READ ? name.outside?.read : name.outside?.write;
      if (!transfers) return;
      transfers.count = Math.min(transfers.count + count, Number.MAX_SAFE_INTEGER);
      transfers.bytes = Math.min(transfers.bytes + bytes, Number.MAX_SAFE_INTEGER);
    }
  }

  /** After a call that emptied its file, or renamed it over another. */
  #noteReplaced(name: Name, kind: number, flags: number): void {
    const { sink } = this.#tables;
    if (flags & FLAGS.REPLACED && kind !== CREATE) sink.replace(this.call, undefined);
    if (!(flags & FLAGS.SECOND) || !name.text || !this.#slots[SECOND_SLOT]) return;
    const target = this.#select(SECOND_SLOT);
    if (target.text !== name.text) sink.replace(this.call, target.mount === name.mount ? name.path : undefined);
  }

  #addDetail({ mount, text: path }: Name, flags: number): void {
    const { details, uncounted } = this.#tables;
    const { operation: kind, result, seconds, offset } = this.call;
    if (mount < 0) return;
    if (kind === MAPPING) return uncounted.addMapping(path, 1, Math.max(0, result), (flags & FLAGS.WRITABLE) !== 0);
    const dataset = flags & FLAGS.SECOND ? toText(this.#datasetName) : undefined;
    details.layers.add({ operation: kind - LAYER, rank: this.#rank, path, dataset, result, seconds, offset });
  }
}
