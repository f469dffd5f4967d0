/** The records of each module, from its unpacked region. */
import { MAX_NAMED_TARGETS } from '@iofs-ts/core/details';
import { LAYOUTS, type CounterModule, type RecordLayout } from './counters.ts';
import { Words, type Container } from './container.ts';
import { ALL_RANKS, WORD, type Module } from './layout.ts';
import { MEMORY_PER } from './memory-budget.ts';

/** No true time or variance comes near it, and sums of many such values stay finite. */
const LARGEST_FLOAT = 1e60;

/** One file, in one rank or in all. */
export class CounterRecord {
  readonly module: CounterModule;
  readonly id: bigint;
  readonly rank: number;
  readonly #data: Words;
  readonly #at: number;
  readonly #layout: RecordLayout;

  constructor(module: CounterModule, layout: RecordLayout, data: Words, at: number) {
    [this.module, this.#layout, this.#data, this.#at] = [module, layout, data, at];
    this.id = data.id(at);
    this.rank = data.integer(at + WORD);
  }

  /** Undefined if this version lacks the counter, or it is marked as unknown, or holds nonsense. */
  find(name: string): number | undefined {
    const offset = this.#layout.offsets.get(name);
    if (offset === undefined) return undefined;
    const isFloat = name.startsWith('F_');
    const value = isFloat ? this.#data.float(this.#at + offset) : this.#data.integer(this.#at + offset);
    return value >= 0 && value < (isFloat ? LARGEST_FLOAT : Number.MAX_SAFE_INTEGER) ? value : undefined;
  }

  /** The sum of those of the counters that are known. */
  get(...names: string[]): number {
    let total = 0;
    for (const name of names) total += this.find(name) ?? 0;
    return total;
  }
}

export interface StripeRecord {
  id: bigint;
  /** A file's layout may change along its length: each part begins at the offset `from`. */
  parts: { from: number; bytes: number; count: number; targets?: number[] }[];
}

/** The bytes that one rank moved through one interface, in bins of equal length. */
export interface HeatRow {
  id: bigint;
  rank: number;
  binSeconds: number;
  read: number[];
  write: number[];
}

/** Reads the fields of one region in turn, and never past its end. */
class RegionCursor {
  at = 0;
  readonly data: Words;
  readonly version: number;
  readonly partial: boolean;
  readonly #fail: (what: string) => Error;
  readonly #ranks: number;

  constructor(container: Container, module: Module, ranks: number, newest: number) {
    const region = container.module(module, ranks);
    this.data = region?.data ?? new Words(Buffer.alloc(0), true);
    this.version = region?.version ?? newest;
    this.partial = region?.partial ?? false;
    this.#ranks = ranks;
    this.#fail = (what) => container.damaged(`one of its ${module} records ${what}`);
    if (this.version < 1 || this.version > newest) {
      throw container.unsupported(`has ${module} records of version ${this.version}, and iofs reads 1 to ${newest}`);
    }
  }

  get done(): boolean {
    return this.at === this.data.bytes.length;
  }

  /** Steps over that many bytes, and returns where they began. */
  take(bytes: number): number {
    if (!(bytes >= 0 && this.at + bytes <= this.data.bytes.length)) throw this.#fail('has the wrong length');
    this.at += bytes;
    return this.at - bytes;
  }

  integer(): number {
    return this.data.integer(this.take(WORD));
  }

  /** Reads the id and the rank with which every record begins. */
  idAndRank(): [bigint, number] {
    const [id, rank] = [this.data.id(this.take(WORD)), this.integer()];
    if (rank < ALL_RANKS || rank >= this.#ranks) throw this.#fail(`names rank ${rank}, in a job of ${this.#ranks}`);
    return [id, rank];
  }
}

export function readCounters(
  container: Container,
  module: CounterModule,
  ranks: number,
): { records: CounterRecord[]; partial: boolean } {
  const cursor = new RegionCursor(container, module, ranks, LAYOUTS[module].length);
  const layout = LAYOUTS[module][cursor.version - 1]!;
  const records: CounterRecord[] = [];
  while (!cursor.done) {
    const { at } = cursor;
    cursor.idAndRank();
    cursor.take(at + layout.bytes - cursor.at);
    container.reserve(MEMORY_PER.fileRecord);
    records.push(new CounterRecord(module, layout, cursor.data, at));
  }
  return { records, partial: cursor.partial };
}

/** The words of a part: stripe size, stripe count, pattern, flags, first offset, last offset, mirror, and a pool's name. */
const LUSTRE_PART = { bytes: 0, count: WORD, from: 4 * WORD, length: 9 * WORD };
/** Version 1 begins with the numbers of object and metadata servers, and the first server. */
const LUSTRE_1_SERVERS = 3 * WORD;

/** The numbers of `servers` targets follow, part after part. */
function nameTargets(parts: StripeRecord['parts'], cursor: RegionCursor, servers: number): void {
  const start = cursor.take(servers * WORD);
  let first = 0;
  for (const part of parts.filter(({ count }) => count > 0)) {
    if (first + part.count > servers) return;
    const length = part.count <= MAX_NAMED_TARGETS ? part.count : 0;
    const targets = Array.from({ length }, (_, stripe) => cursor.data.integer(start + (first + stripe) * WORD));
    if (length > 0 && targets.every((target) => target >= 0)) part.targets = targets;
    first += part.count;
  }
}

export function readStripes(container: Container, ranks: number): StripeRecord[] {
  const cursor = new RegionCursor(container, 'LUSTRE', ranks, 2);
  const all: StripeRecord[] = [];
  while (!cursor.done) {
    const [id] = cursor.idAndRank();
    const parts: StripeRecord['parts'] = [];
    if (cursor.version === 1) {
      cursor.take(LUSTRE_1_SERVERS);
      parts.push({ from: 0, bytes: cursor.integer(), count: cursor.integer() });
      nameTargets(parts, cursor, parts[0]!.count);
    } else {
      const [partCount, servers] = [cursor.integer(), cursor.integer()];
      for (let part = 0; part < partCount; part++) {
        const at = cursor.take(LUSTRE_PART.length);
        const field = (name: keyof typeof LUSTRE_PART): number => cursor.data.integer(at + LUSTRE_PART[name]);
        parts.push({ from: field('from'), bytes: field('bytes'), count: field('count') });
      }
      if (partCount > 0) nameTargets(parts, cursor, servers);
    }
    container.reserve(MEMORY_PER.otherRecord * (1 + parts.length));
    all.push({ id, parts: parts.filter(({ from, bytes, count }) => from >= 0 && bytes > 0 && count > 0) });
  }
  return all;
}

/** Between the number of bins and the bins lie two pointers, which mean nothing in a file. */
export const HEAT_POINTER_BYTES = 2 * WORD;

export function readHeat(container: Container, ranks: number): HeatRow[] {
  const cursor = new RegionCursor(container, 'HEATMAP', ranks, 1);
  const rows: HeatRow[] = [];
  while (!cursor.done) {
    const [id, rank] = cursor.idAndRank();
    const [binSeconds, length] = [cursor.data.float(cursor.take(WORD)), cursor.integer()];
    cursor.take(HEAT_POINTER_BYTES);
    const bins = (at: number): number[] =>
      Array.from({ length }, (_, bin) => Math.max(0, cursor.data.integer(at + bin * WORD)));
    const [write, read] = [bins(cursor.take(length * WORD)), bins(cursor.take(length * WORD))];
    container.reserve(MEMORY_PER.otherRecord);
    if (binSeconds > 0 && binSeconds < LARGEST_FLOAT) rows.push({ id, rank, binSeconds, read, write });
  }
  return rows;
}
