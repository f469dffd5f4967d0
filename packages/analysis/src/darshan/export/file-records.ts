/** Adds up the rows of each file, and makes Darshan's records of them. */
import { createHash } from 'node:crypto';
import { ALL_RANKS } from '../format/layout.ts';
import type { Counters, RecordToWrite } from '../format/write.ts';
import { spreadOf } from './rank-counters.ts';
import { addCounters } from './row-counters.ts';

/** Holds the files that have no row in the profile, or no room here. Darshan writes its own names so: `<STDOUT>`. */
export const OTHER_FILES = '<OTHER>';
/** Of files and of their ranks together. */
export const MAX_COUNTER_SETS = 200_000;

interface FileCounters {
  whole: Counters;
  /** Undefined once a row could not be divided. */
  byRank: Map<number, Counters> | undefined;
}

/** Darshan's tools only ask that ids differ. */
export function idOf(path: string): bigint {
  return createHash('sha256').update(path).digest().readBigUInt64LE();
}

export class FileRecords {
  readonly #files = new Map<string, FileCounters>();
  #sets = 0;

  add(path: string | null, whole: Counters, byRank: Map<number, Counters> | undefined): void {
    const name = path !== null && (this.#files.has(path) || this.#sets < MAX_COUNTER_SETS) ? path : OTHER_FILES;
    let file = this.#files.get(name);
    if (!file) {
      this.#files.set(name, (file = { whole: {}, byRank: new Map() }));
      this.#sets++;
    }
    addCounters(file.whole, whole);
    if (!byRank || this.#sets >= MAX_COUNTER_SETS) file.byRank = undefined;
    if (!byRank || !file.byRank) return;
    for (const [rank, counters] of byRank) {
      if (!file.byRank.has(rank)) {
        file.byRank.set(rank, {});
        this.#sets++;
      }
      addCounters(file.byRank.get(rank)!, counters);
    }
  }

  /** As Darshan does: one record for a file that all ranks used, and else one for each of its ranks. */
  finish(ranks: number, names: Map<bigint, string>): RecordToWrite[] {
    const records: RecordToWrite[] = [];
    const isUsed = ({ OPENS, READS, WRITES, STATS }: Counters): boolean =>
      OPENS! + READS! + WRITES! + (STATS || 0) !== 0;
    for (const [path, { whole, byRank }] of this.#files) {
      if (!isUsed(whole)) continue;
      const id = idOf(path);
      names.set(id, path);
      const users = [...(byRank ?? [])].filter(([, counters]) => isUsed(counters));
      const counted = users.every(([, { OPENS, READS, WRITES }]) => !Number.isNaN(OPENS! + READS! + WRITES!));
      if (ranks === 1) records.push({ id, rank: 0, counters: whole });
      else if (users.length === 1 && counted) records.push({ id, rank: users[0]![0], counters: whole });
      else if (byRank && counted && users.length < ranks) {
        for (const [rank, counters] of users) records.push({ id, rank, counters });
      } else records.push({ id, rank: ALL_RANKS, counters: { ...whole, ...(byRank && spreadOf(byRank, ranks)) } });
    }
    // 0 means that it was not renamed. An id cannot be marked as unknown.
    for (const { counters } of records) counters.RENAMED_FROM = 0;
    return records.sort((a, b) => a.rank - b.rank);
  }
}
