/** Gives one ring's records their meaning: it knows the ring's caller and names, and hands each call to its table. */
import type { OutsideRow, UnseenReason } from '@iofs-ts/core/uncounted';
import { Op, OPERATIONS } from '@iofs-ts/core/operations';
import { bytesToText } from '@iofs-ts/core/text/printable';
import { type ByteString, toText } from '@iofs-ts/linux/calls';
import { parseJobIdentity } from '@iofs-ts/linux/job-identity';
import { LAYER_OPERATIONS } from '@iofs-ts/probe/layer-operations';
import { FLAGS, KINDS, LIMITS } from '@iofs-ts/probe/layout';
import { addToTotals, BYTES, COUNT, ERRORS, SECONDS, TOTALS_PER_OPERATION } from '../../events/layout.ts';
import type { CallerRecord, RingConsumer, RingEvent, RingTotals } from '../../events/reader.ts';
import type { UncountedRows } from './uncounted.ts';
import type { Details } from './details.ts';
import type { ResolvedPath, PathResolver } from './path-resolver.ts';

const { LAYER, MAPPING } = KINDS;
const { NO_SLOT, SECOND_SLOT } = LIMITS;
const { read: READ, write: WRITE, rename: RENAME, unlink: UNLINK, symlink: SYMLINK } = Op;
const STRIPES_STEP_BYTES = 1024 * 1024;

/** What all rings share. */
export interface Tables {
  consumer: (directory: number) => RingConsumer;
  resolver: PathResolver;
  details: Details;
  uncounted: UncountedRows;
  /** By directory: the totals of this interval, which outlive the worker. */
  ledgers: Float64Array[];
  /** The directory for calls with no name: `/`, if that is watched, or else -1. */
  everywhere: number;
}

class Slot {
  path: ByteString | undefined;
  index = -1;
  consumer: RingConsumer | undefined;
  /** For a file that is not watched, once it has been read or written. `null` if it holds no data. */
  outside: OutsideRow | null | undefined;
  /** The caller and thread that were last sent to `consumer`. */
  caller: CallerRecord | undefined;
  threadId = 0;
  /** Where its last read or write ended, and the bytes that `Stripes` has not heard of. */
  end = 0;
  bytes = 0;
}

export class Interpreter {
  readonly #tables: Tables;
  readonly #slots: (Slot | undefined)[] = Array.from({ length: NO_SLOT + 1 });
  #caller: CallerRecord | undefined;
  #rank: number | undefined;
  #secondName = '';
  #reported = new Set<UnseenReason>();
  /** The last event, to which a stack sample that follows it belongs. */
  #lastKind = -1;
  #lastSlot: Slot | undefined;
  #lastJumped = false;

  constructor(tables: Tables) {
    this.#tables = tables;
  }

  caller(caller: CallerRecord): void {
    if (caller.pid !== this.#caller?.pid) this.#reported.clear();
    this.#caller = caller;
    this.#rank = parseJobIdentity(caller.environment ?? '')?.rank;
  }

  name(number: number, text: ByteString, flags: number): void {
    if (number === SECOND_SLOT) return void (this.#secondName = text);
    const { resolver, everywhere } = this.#tables;
    const slot = (this.#slots[number] ??= new Slot());
    slot.end = slot.bytes = 0;
    if (text.startsWith('/')) this.#moveTo(slot, resolver.find(text, (flags & FLAGS.CANONICAL) !== 0));
    else this.#slots[number] = this.#nameless(everywhere);
  }

  /** `event.operation` is the record's kind. */
  event(number: number, flags: number, threadId: number, event: RingEvent): void {
    const { operation: kind, result } = event;
    const slot = this.#slots[number] ?? this.#unnamed(number);
    const { consumer } = slot;
    this.#lastKind = kind;
    this.#lastSlot = slot;
    if (kind >= LAYER) return this.#detail(slot, flags, event);
    if (consumer) {
      if (slot.caller !== this.#caller || slot.threadId !== threadId) this.#sendCaller(slot, threadId);
      addToTotals(this.#tables.ledgers[slot.index]!, kind, event.seconds, result);
      consumer.event(event);
    } else {
      this.#countUnwatched(slot, kind, 1, result);
    }
    if (result < 0) return;
    if (kind === READ || kind === WRITE) {
      this.#lastJumped = event.offset !== slot.end;
      slot.end = event.offset + result;
      if ((slot.bytes += result) >= STRIPES_STEP_BYTES) this.#flushStripes(slot);
    } else {
      this.#afterCall(slot, kind, flags);
    }
  }

  /** `totals.operation` is the kind of its calls. */
  totals(number: number, totals: RingTotals): void {
    const { details, uncounted, ledgers } = this.#tables;
    const { operation: kind, count, bytes, seconds, errors } = totals;
    const slot = this.#slots[number] ?? this.#unnamed(number);
    if (!slot.consumer) return this.#countUnwatched(slot, kind, count, bytes);
    if (kind === MAPPING) return uncounted.addMapping(textOf(slot), count, bytes, false);
    if (kind >= LAYER) return details.layers.addTotals(kind - LAYER, count, bytes, seconds, errors);
    this.#sendCaller(slot, this.#caller?.pid ?? 0);
    const ledger = ledgers[slot.index]!.subarray(kind * TOTALS_PER_OPERATION);
    ledger[COUNT]! += count;
    ledger[BYTES]! += bytes;
    ledger[SECONDS]! += seconds;
    ledger[ERRORS]! += errors;
    slot.consumer.totals(totals);
  }

  stackSample(bytes: Buffer): void {
    const [kind, slot] = [this.#lastKind, this.#lastSlot];
    const operation = kind >= LAYER ? LAYER_OPERATIONS[kind - LAYER] : OPERATIONS[kind]?.name;
    const jumped = (kind === READ || kind === WRITE) && this.#lastJumped;
    if (operation && slot?.consumer) this.#tables.details.sites.add(bytes, operation, textOf(slot), jumped);
  }

  /** Called when records were skipped. The names in the slots may then be out of date. */
  damaged(): void {
    this.#unseen('damaged');
    this.#slots.fill(undefined);
  }

  #unseen(reason: UnseenReason): void {
    if (this.#reported.has(reason)) return;
    this.#reported.add(reason);
    const caller = this.#caller;
    this.#tables.uncounted.addUnseen({
      command: caller ? bytesToText(caller.command()) : '',
      pid: caller?.pid ?? 0,
      reason,
    });
  }

  #nameless(index: number): Slot {
    const slot = new Slot();
    slot.index = index;
    if (index >= 0) slot.consumer = this.#tables.consumer(index);
    return slot;
  }

  /** The ring had no room for the name, or an earlier worker read it. Under `--watch`, the call may or may not count. */
  #unnamed(number: number): Slot {
    const slot = this.#nameless(this.#tables.everywhere);
    if (slot.consumer) this.#slots[number] = slot;
    else this.#unseen('no-ring');
    return slot;
  }

  #moveTo(slot: Slot, { path, index, name }: ResolvedPath): void {
    if (slot.index !== index) {
      slot.consumer = index < 0 ? undefined : this.#tables.consumer(index);
      slot.caller = undefined;
    }
    slot.path = path;
    slot.outside = undefined;
    slot.index = index;
    slot.consumer?.subject(name, false);
  }

  #countUnwatched(slot: Slot, kind: number, count: number, bytes: number): void {
    if ((kind !== READ && kind !== WRITE && kind !== Op.copy) || !(bytes > 0) || slot.path === undefined) return;
    if (slot.outside === undefined) slot.outside = this.#tables.uncounted.outside(toText(slot.path)) ?? null;
    const transfers = kind === READ ? slot.outside?.read : slot.outside?.write;
    if (!transfers) return;
    transfers.count = Math.min(transfers.count + count, Number.MAX_SAFE_INTEGER);
    transfers.bytes = Math.min(transfers.bytes + bytes, Number.MAX_SAFE_INTEGER);
  }

  #sendCaller(slot: Slot, threadId: number): void {
    const caller = (slot.caller = this.#caller);
    slot.threadId = threadId;
    if (!caller) return;
    caller.threadId = threadId;
    slot.consumer!.caller(caller);
  }

  #afterCall(slot: Slot, kind: number, flags: number): void {
    const { resolver } = this.#tables;
    if (flags & FLAGS.REPLACED && kind !== Op.create) slot.consumer?.replaced();
    if (slot.path === undefined || (kind !== RENAME && kind !== UNLINK && kind !== SYMLINK)) return;
    resolver.changed(slot.path);
    if (!(flags & FLAGS.SECOND) || !this.#secondName.startsWith('/')) return;
    const [from, to] = [resolver.find(slot.path, true), resolver.find(this.#secondName, false)];
    resolver.changed(to.path);
    this.#moveTo(slot, to);
    if (from.index === to.index) slot.consumer?.renamed();
    else slot.consumer?.replaced();
    this.#moveTo(slot, from);
  }

  #detail(slot: Slot, flags: number, { operation: kind, result, seconds, offset }: RingEvent): void {
    const { details, uncounted } = this.#tables;
    if (!slot.consumer) return;
    const path = textOf(slot);
    if (kind === MAPPING) return uncounted.addMapping(path, 1, Math.max(0, result), (flags & FLAGS.WRITABLE) !== 0);
    const dataset = flags & FLAGS.SECOND ? toText(this.#secondName) : undefined;
    details.layers.add({ operation: kind - LAYER, rank: this.#rank, path, dataset, result, seconds, offset });
  }

  #flushStripes(slot: Slot): void {
    if (slot.consumer && slot.path) this.#tables.details.stripes.add(toText(slot.path), slot.bytes);
    slot.bytes = 0;
  }
}

function textOf({ path }: Slot): string | null {
  return path === undefined ? null : toText(path);
}
