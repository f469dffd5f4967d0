/** What only all of a file's records together can tell: who shared it, and what one rank read after another. */
import type { FileRow } from '@iofs-ts/core/batch';
import type { FileSummary } from '../../summary.ts';
import { ALL_RANKS } from '../format/layout.ts';
import { endOf, isStream, rereadOf, type Use } from './activity.ts';
import { activeRanks } from './ranks.ts';

/** The ranks of one log. `first` is the place of its rank 0 among the processes of all logs. */
export interface Step {
  first: number;
  ranks: number;
}

export class FileFacts {
  /** The most ranks of one log that wrote it. */
  writers = 0;
  /** What Darshan measured its alignment against. */
  blockBytes: number | undefined;
  /** The offsets after the highest byte read, and after the highest written. */
  readEnd: number | undefined;
  writeEnd = 0;
  /** The time in the file's reads and writes. */
  seconds = 0;
  readonly #ownUsers = new Set<number>();
  readonly #sharedBy = new Set<Step>();
  readonly #bytes = { read: 0, written: 0, reread: 0 };
  #writing: { step?: Step; count: number } = { count: 0 };

  add({ record, activity: { read, write } }: Use, step: Step): void {
    const shared = record.rank === ALL_RANKS;
    if (shared) this.#sharedBy.add(step);
    else this.#ownUsers.add(step.first + record.rank);
    this.seconds += (read?.seconds ?? 0) + (write?.seconds ?? 0);
    this.#bytes.read += read?.bytes ?? 0;
    this.#bytes.written += write?.bytes ?? 0;
    this.#bytes.reread += read?.rereadBytes ?? 0;
    if (read?.bytes) this.readEnd = Math.max(this.readEnd ?? 0, endOf(record, 'read') ?? Infinity);
    if (write?.bytes) this.writeEnd = Math.max(this.writeEnd, endOf(record, 'write') ?? 0);
    if (isStream(record)) return;
    this.blockBytes ??= record.get('FILE_ALIGNMENT') || undefined;
    if (!write?.bytes || write.count === 0) return;
    if (this.#writing.step !== step) this.#writing = { step, count: 0 };
    // The variance is of bytes in both directions: where reads outweigh writes, it says nothing of writers.
    const several = shared && write.bytes >= (read?.bytes ?? 0);
    this.#writing.count += several ? Math.min(write.count, activeRanks(record, step.ranks)) : 1;
    this.writers = Math.max(this.writers, this.#writing.count);
  }

  /** The reading that no single record shows to be repeated. */
  furtherRow(path: string): FileRow[] {
    const { read, written, reread } = this.#bytes;
    const rereadBytes = rereadOf(read, this.readEnd, written) - reread;
    return rereadBytes > 0 ? [{ path, read: { count: 0, bytes: 0, seconds: 0, rereadBytes }, maxSeconds: 0 }] : [];
  }

  /** The indexes of the file's processes among those of all logs. */
  users(): number[] {
    const all = [...this.#sharedBy].flatMap(({ first, ranks }) => Array.from({ length: ranks }, (_, at) => first + at));
    return this.#sharedBy.size > 0 && this.#ownUsers.size > 0
      ? [...new Set([...all, ...this.#ownUsers])]
      : [...all, ...this.#ownUsers];
  }

  sharing(): Pick<FileSummary, 'processCount' | 'writerCount' | 'writersAtOnce' | 'blockBytes'> {
    const shared = [...this.#sharedBy].reduce((count, { ranks }) => count + ranks, 0);
    const { writers, blockBytes } = this;
    return {
      processCount: Math.max(shared, this.#ownUsers.size),
      writerCount: writers,
      writersAtOnce: writers,
      blockBytes,
    };
  }
}
