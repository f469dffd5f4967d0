/** Follows growing profiles, and tells what the job is doing now. */
import { closeSync, fstatSync, openSync, statSync } from 'node:fs';
import type { Batch } from '@iofs-ts/core/batch';
import { FrameReader } from '@iofs-ts/core/profile/frames';
import { PROFILE_HEADER_BYTES, ProfileReader } from '@iofs-ts/core/profile/reader';
import { decodeStoredBatch } from '@iofs-ts/core/wire/stored-batch';
import type { SkippedFile, SummaryView } from '../summary.ts';
import { sum } from '../summary/activity.ts';
import { type FoundProfiles, skippedFile } from './find-profiles.ts';
import { cutToInterval, type EarlierBytes } from './pace.ts';
import { summarizeBatches } from './summarize.ts';

const FIRST_TAIL_BYTES = 256 * 1024;
/** An idle agent writes a batch every ten seconds. */
const MIN_SILENCE_MS = 15_000;

export interface Moment {
  state: 'waiting' | 'running' | 'silent' | 'finished';
  /** Of each running agent's latest interval; once none runs, of the last intervals that had any I/O. */
  summary: SummaryView;
  /** The length of those intervals. */
  seconds: number;
  /** What the long calls that the last poll found had moved before their intervals. It is not in `summary`. */
  earlier: EarlierBytes[];
  /** Agents that have neither finished nor written for a while. */
  silentAgents: number;
  leftOut: SkippedFile[];
}

/** The end of one profile. The start of a long one is never read. */
class Tail {
  readonly #fd: number;
  #frames: FrameReader | undefined;

  constructor(path: string) {
    // The reader throws a clear error for a file that is no profile, or whose version is too new.
    new ProfileReader(path).close();
    this.#fd = openSync(path, 'r');
  }

  /** False once the profile has been rotated. */
  isAt(path: string): boolean {
    return fstatSync(this.#fd).ino === statSync(path, { throwIfNoEntry: false })?.ino;
  }

  *batches(): Generator<Batch> {
    const frames = (this.#frames ??= this.#nearTheEnd());
    for (let payload = frames.next(); payload; payload = frames.next()) yield decodeStoredBatch(payload);
  }

  close(): void {
    closeSync(this.#fd);
  }

  #nearTheEnd(): FrameReader {
    const { size } = fstatSync(this.#fd);
    for (let bytes = FIRST_TAIL_BYTES; ; bytes *= 4) {
      const start = Math.max(PROFILE_HEADER_BYTES, size - bytes);
      const probe = new FrameReader(this.#fd, start);
      if (start === PROFILE_HEADER_BYTES || (probe.next() && probe.next())) return new FrameReader(this.#fd, start);
    }
  }
}

export class Follower {
  readonly #tails = new Map<string, Tail>();
  readonly #agents = new Map<string, { latest: Batch; busy: Batch | undefined }>();
  #leftOut: SkippedFile[] = [];
  #earlier: EarlierBytes[] = [];

  /** Reads what has been added to these profiles, and returns whether there was any. */
  poll({ files, leftOut }: FoundProfiles): boolean {
    let news = false;
    this.#earlier = [];
    this.#leftOut = leftOut.filter(({ harmless }) => !harmless);
    for (const path of new Set([...this.#tails.keys(), ...files.map((file) => file.path)])) {
      try {
        news = this.#follow(path) || news;
      } catch (error) {
        if (files.some((file) => file.named && file.path === path)) throw error;
        this.#drop(path);
        this.#leftOut.push(skippedFile(path, error));
      }
    }
    return news;
  }

  moment(nowMs: number): Moment {
    const agents = [...this.#agents.values()];
    const open = agents.map(({ latest }) => latest).filter((batch) => !batch.closing);
    const running = open.filter(
      ({ startMs, endMs }) => nowMs - endMs < Math.max(MIN_SILENCE_MS, 3 * (endMs - startMs)),
    );
    const shown = running.length > 0 ? running : agents.map(({ latest, busy }) => busy ?? latest);
    return {
      state: agents.length === 0 ? 'waiting' : running.length > 0 ? 'running' : open.length > 0 ? 'silent' : 'finished',
      summary: summarizeBatches(shown).view,
      seconds: sum(shown, ({ startMs, endMs }) => endMs - startMs) / 1000 / Math.max(1, shown.length),
      earlier: this.#earlier,
      silentAgents: open.length - running.length,
      leftOut: this.#leftOut,
    };
  }

  close(): void {
    for (const tail of this.#tails.values()) tail.close();
    this.#tails.clear();
  }

  #follow(path: string): boolean {
    const tail = this.#tails.get(path) ?? new Tail(path);
    this.#tails.set(path, tail);
    const rotated = !tail.isAt(path);
    let news = false;
    for (const batch of tail.batches()) news = this.#take(batch) || news;
    if (rotated) this.#drop(path);
    return news;
  }

  #drop(path: string): void {
    this.#tails.get(path)?.close();
    this.#tails.delete(path);
  }

  #take(batch: Batch): boolean {
    const known = this.#agents.get(batch.agent.id);
    if (known && known.latest.sequence >= batch.sequence) return false;
    for (const bytes of cutToInterval(batch)) this.#earlier.push(bytes);
    this.#agents.set(batch.agent.id, { latest: batch, busy: batch.scopes.length > 0 ? batch : known?.busy });
    return true;
  }
}

/** Whether a profile holds its closing record. */
export function hasEnded(path: string): boolean {
  const tail = new Tail(path);
  try {
    return [...tail.batches()].at(-1)?.closing !== undefined;
  } finally {
    tail.close();
  }
}
