/** A hash table of objects that carry their own key and link, and a cache that is built on it. */
import { allocateCells, Cells } from './cells';

export const MIXER: u64 = 0x9e3779b97f4a7c15;

@unmanaged
export class Entry {
  key: u64 = 0;
  nextInBucket: Entry | null = null;
}

@unmanaged
export class Table {
  private buckets: Cells<Entry | null>;
  private bits: i32;
  private isEmpty: bool = true;

  /** It has `2 ** bits` buckets, and takes any number of entries. */
  constructor(bits: i32) {
    this.buckets = allocateCells<Entry | null>(1 << bits);
    this.bits = bits;
  }

  find<T>(key: u64): T | null {
    let entry = this.buckets.get(this.bucketOf(key));
    while (entry && entry.key !== key) entry = entry.nextInBucket;
    return changetype<T | null>(entry);
  }

  /** For a key that is not there. */
  add(key: u64, entry: Entry): void {
    const bucket = this.bucketOf(key);
    entry.key = key;
    entry.nextInBucket = this.buckets.get(bucket);
    this.buckets.set(bucket, entry);
    this.isEmpty = false;
  }

  remove(entry: Entry): void {
    const bucket = this.bucketOf(entry.key);
    let before = this.buckets.get(bucket)!;
    if (before === entry) return this.buckets.set(bucket, entry.nextInBucket);
    while (before.nextInBucket !== entry) before = before.nextInBucket!;
    before.nextInBucket = entry.nextInBucket;
  }

  clear(): void {
    if (!this.isEmpty) memory.fill(changetype<usize>(this.buckets), 0, sizeof<usize>() << (<usize>this.bits));
    this.isEmpty = true;
  }

  private bucketOf(key: u64): i32 {
    return <i32>((key * MIXER) >>> (<u64>(64 - this.bits)));
  }
}

@unmanaged
export class CacheEntry extends Entry {
  younger: CacheEntry | null = null;
  /** It is not evicted while anything holds it. */
  holders: i32 = 0;
  weight: i32 = 0;
  wasUsed: bool = false;
}

/** It evicts the oldest entry, but passes over an entry once after each use. */
@unmanaged
export class Cache {
  private table: Table;
  private oldest: CacheEntry | null = null;
  private youngest: CacheEntry | null = null;
  /** What is left of the capacity. Entries that are held take none of it. */
  private room: i32;

  constructor(bits: i32, capacity: i32) {
    this.table = new Table(bits);
    this.room = capacity;
  }

  find<T>(key: u64): T | null {
    const entry = this.table.find<CacheEntry>(key);
    if (entry) entry.wasUsed = true;
    return changetype<T | null>(entry);
  }

  add(key: u64, entry: CacheEntry, weight: i32): void {
    entry.weight = weight;
    entry.wasUsed = false;
    this.room -= weight;
    this.table.add(key, entry);
    this.enqueue(entry);
  }

  /** Takes an entry out and returns it, unless there is room for `weight`. */
  evictFor<T>(weight: i32): T | null {
    while (this.room < weight) {
      const entry = this.oldest!;
      this.oldest = entry.younger;
      if (!entry.wasUsed && entry.holders === 0) {
        this.room += entry.weight;
        this.table.remove(entry);
        return changetype<T>(entry);
      }
      entry.wasUsed = false;
      this.enqueue(entry);
    }
    return null;
  }

  /** Gives an entry to another key. */
  reuse(entry: CacheEntry, key: u64): void {
    this.table.remove(entry);
    this.table.add(key, entry);
  }

  hold(entry: CacheEntry): void {
    if (entry.holders++ === 0) this.room += entry.weight;
  }

  letGo(entry: CacheEntry): void {
    if (--entry.holders === 0) this.room -= entry.weight;
  }

  private enqueue(entry: CacheEntry): void {
    entry.younger = null;
    if (this.oldest) this.youngest!.younger = entry;
    else this.oldest = entry;
    this.youngest = entry;
  }
}
