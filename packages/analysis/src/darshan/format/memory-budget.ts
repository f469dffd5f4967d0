/**
 * A report on Darshan logs holds all their records and ranks in memory, and a small log can claim very many. The reader
 * counts what they will take, so that it can refuse with a message before the process runs out of memory.
 */
import { readFileSync } from 'node:fs';
import { getHeapStatistics } from 'node:v8';

/** The peak memory of `iofs report` for each thing in a log, in bytes. */
export const MEMORY_PER = { unpackedByte: 3, fileRecord: 5000, otherRecord: 400, rank: 1500 };

/** What the process takes on later, whatever the log holds: threads, compiled code and the report. */
const RESERVED_BYTES = 64 * 1024 * 1024;

function numberAfter(label: string, file: string): number | undefined {
  try {
    const digits = new RegExp(`^${label}\\s+(\\d+)`, 'm').exec(readFileSync(`/proc/self/${file}`, 'latin1'))?.[1];
    return digits === undefined ? undefined : Number(digits);
  } catch {
    return undefined;
  }
}

function spareUnder(limit: string, used: string): number {
  return (numberAfter(limit, 'limits') ?? Infinity) - 1024 * (numberAfter(used, 'status') ?? 0);
}

/** The least that is left under V8's limit on the heap, `ulimit -d` and `ulimit -v`. */
function spareMemory(): number {
  const heap = getHeapStatistics().total_available_size;
  return Math.min(heap, spareUnder('Max data size', 'VmData:'), spareUnder('Max address space', 'VmSize:'));
}

export class MemoryBudget {
  /** Negative once the logs need more than there is. */
  left: number;
  readonly total: number;

  constructor(bytes = spareMemory() - RESERVED_BYTES) {
    // A small log is tried however little seems to be left.
    this.left = this.total = Math.max(bytes, RESERVED_BYTES / 4);
  }
}
