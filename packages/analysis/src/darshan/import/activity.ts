/** One POSIX or STDIO record, in the terms of a profile's row. */
import {
  DIRECTIONS,
  type SparseActivity,
  type Counts,
  type Direction,
  type Pattern,
  type SparseTraffic,
} from '@iofs-ts/core/batch';
import { sum } from '../../summary/activity.ts';
import { COMMONEST, NAMES } from '../format/counters.ts';
import type { CounterRecord } from '../format/records.ts';
import { sizeGroups, smallOf, type SizeGroup } from './sizes.ts';

/** Darshan's names for the streams that a process is born with. It counts an open for each. */
const STANDARD_STREAMS = ['<STDIN>', '<STDOUT>', '<STDERR>'];
const STREAM_CALLS = { read: 'FREADS', write: 'FWRITES' };

/** The calls of a stream go to its buffer, so their sizes and offsets are not those that the filesystem saw. */
export function isStream(record: CounterRecord): boolean {
  return record.module === 'STDIO' || record.get('FOPENS') > 0;
}

/** Darshan also counts `dup`, `fileno` and `fdopen` as opens. They are taken out here. */
function opensOf(record: CounterRecord): number {
  return Math.max(0, record.get('OPENS', 'FOPENS') - record.get('FILENOS', 'DUPS', 'FDOPENS'));
}

/** The offset after the highest byte, if it is known. */
export function endOf(record: CounterRecord, direction: Direction): number | undefined {
  const lastByte = record.find(NAMES[direction].lastByte);
  return lastByte === undefined ? undefined : lastByte + 1;
}

/** The least that must have been read twice. What was written anew is fresh, also at an old offset. */
export function rereadOf(read: number, end: number | undefined, written: number): number {
  return end === undefined ? 0 : Math.max(0, read - Math.max(end, written));
}

function skipsOf(record: CounterRecord, direction: Direction): number {
  return Math.max(0, record.get(NAMES[direction].forward) - record.get(NAMES[direction].consecutive));
}

/**
 * Darshan counts the calls that began where the last one ended, and those that began there or further on. The first
 * call after an open has no last one, and we count it as sequential. Of the rest it cannot be told which went backwards.
 */
function patternsOf(record: CounterRecord, direction: Direction, count: number): Counts<Pattern> | undefined {
  const names = NAMES[direction];
  const consecutive = record.find(names.consecutive);
  if (consecutive === undefined || record.find(names.forward) === undefined) return undefined;
  const forward = Math.min(count, record.get(names.forward));
  const opens = Math.max(1, opensOf(record));
  const backward = Math.max(0, count - forward - opens);
  const skips = Math.max(0, forward - consecutive - Math.max(0, opens - (count - forward)));
  // Strides are of reads and writes together.
  const regular = sum(COMMONEST.strides, ([stride, times]) => (record.get(stride) > 0 ? record.get(times) : 0));
  const allSkips = sum(DIRECTIONS, (each) => skipsOf(record, each));
  const strided = skips > 0 ? Math.min(skips, Math.round((regular * skipsOf(record, direction)) / allSkips)) : 0;
  const inOnePlace = (endOf(record, direction) ?? Infinity) <= record.get(names.bytes) / count;
  return {
    sequential: count - backward - skips,
    strided,
    sameOffset: inOnePlace ? backward : 0,
    random: skips - strided + (inOnePlace ? 0 : backward),
  };
}

function trafficOf(record: CounterRecord, direction: Direction, groups: SizeGroup[]): SparseTraffic | undefined {
  const names = NAMES[direction];
  const count = record.get(names.calls, STREAM_CALLS[direction]);
  const traffic: SparseTraffic = { count, bytes: record.get(names.bytes), seconds: record.get(names.seconds) };
  if (count === 0) return traffic.bytes + traffic.seconds > 0 ? traffic : undefined;
  if (direction === 'read') {
    traffic.rereadBytes = rereadOf(traffic.bytes, endOf(record, 'read'), record.get(NAMES.write.bytes));
  }
  if (isStream(record)) return traffic;
  // One counter serves both directions.
  const misaligned = Math.min(record.get('FILE_NOT_ALIGNED'), record.get('READS', 'WRITES'));
  const ofReads = Math.round((misaligned * record.get('READS')) / record.get('READS', 'WRITES')) || 0;
  traffic.misaligned = direction === 'read' ? ofReads : misaligned - ofReads;
  traffic.patterns = patternsOf(record, direction, count);
  return Object.assign(traffic, smallOf(groups, traffic.seconds));
}

/** The log has one time for all metadata calls. It goes to those that ask a server, and to seeks only without them. */
function callsOf(record: CounterRecord, path: string): SparseActivity['calls'] {
  const counts = {
    open: STANDARD_STREAMS.includes(path) ? 0 : opensOf(record),
    getattr: record.get('STATS'),
    rename: record.get('RENAME_SOURCES'),
  };
  const seconds = record.get('F_META_TIME');
  const asking = counts.open + counts.getattr + counts.rename;
  const calls: SparseActivity['calls'] = {};
  for (const name of ['open', 'getattr', 'rename'] as const) {
    if (counts[name] > 0) calls[name] = [counts[name], (seconds * counts[name]) / asking, 0];
  }
  const [seeks, syncs] = [record.get('SEEKS', 'FSEEKS'), record.get('FSYNCS', 'FDSYNCS')];
  if (seeks > 0) calls.lseek = [seeks, asking > 0 ? 0 : seconds, 0];
  else if (asking === 0 && seconds > 0) calls.release = [0, seconds, 0];
  // Darshan counts the time of syncs with that of the writes.
  if (syncs > 0) calls.fsync = [syncs, 0, 0];
  return calls;
}

/** What one rank, or all of them, did to one file. */
export interface Use {
  path: string;
  record: CounterRecord;
  activity: SparseActivity;
  sizes: Record<Direction, SizeGroup[]>;
}

export function useOf(record: CounterRecord, path: string): Use {
  const sizesOf = (direction: Direction): SizeGroup[] => (isStream(record) ? [] : sizeGroups(record, direction));
  const sizes = { read: sizesOf('read'), write: sizesOf('write') };
  const activity = {
    read: trafficOf(record, 'read', sizes.read),
    write: trafficOf(record, 'write', sizes.write),
    calls: callsOf(record, path),
    maxSeconds: Math.max(record.get(NAMES.read.slowest), record.get(NAMES.write.slowest)),
  };
  return { path, record, activity, sizes };
}
