/** Follows growing profiles, and tells what the job is doing now. */
import { closeSync, fstatSync, openSync, statSync } from 'node:fs';
import type { Batch } from '@iofs-ts/core/batch';
import { decodeBatch } from '@iofs-ts/core/codec';
import { FrameReader } from '@iofs-ts/core/profile/frames';
import { PROFILE_HEADER_BYTES, ProfileReader } from '@iofs-ts/core/profile/reader';
import { summarizeBatches } from './summarize.ts';
import type { Summary } from './summary.ts';
import { sum } from './usage.ts';

const FIRST_TAIL_BYTES = 256 * 1024;
/** An idle agent writes a batch every ten seconds. */
const MIN_SILENCE_MS = 15_000;

export interface Moment {
  state: 'waiting' | 'running' | 'silent' | 'finished';
  /** Of each running agent's latest interval; once none runs, of the last intervals that had any I/O. */
  summary: Summary;
  /** The length of those intervals. */
  seconds: number;
  /** Agents that have neither finished nor written for a while. */
  silentAgents: number;
}

/** The end of one profile. The start of a long one is never read. */
class Tail {
  readonly #fd: number;
  #frames: FrameReader | undefined;

  constructor(path: string) {
    // It names a file that is no profile, or is too new.
    new ProfileReader(path).close();
    this.#fd = openSync(path, 'r');
  }

  /** False once the profile has been rotated. */
  isAt(path: string): boolean {
    return fstatSync(this.#fd).ino === statSync(path, { throwIfNoEntry: false })?.ino;
  }

  *batches(): Generator<Batch> {
    const frames = (this.#frames ??= this.#nearTheEnd());
    for (let payload = frames.next(); payload; payload = frames.next()) yield decodeBatch(payload);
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

  /** Reads what has been added to these profiles, and returns whether there was any. */
  poll(paths: string[]): boolean {
    let news = false;
    for (const path of paths) if (!this.#tails.has(path)) this.#tails.set(path, new Tail(path));
    for (const [path, tail] of this.#tails) {
      const rotated = !tail.isAt(path);
      for (const batch of tail.batches()) news = this.#take(batch) || news;
      if (!rotated) continue;
      tail.close();
      this.#tails.delete(path);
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
      summary: summarizeBatches(shown),
      seconds: sum(shown, ({ startMs, endMs }) => endMs - startMs) / 1000 / Math.max(1, shown.length),
      silentAgents: open.length - running.length,
    };
  }

  close(): void {
    for (const tail of this.#tails.values()) tail.close();
    this.#tails.clear();
  }

  #take(batch: Batch): boolean {
    const known = this.#agents.get(batch.agent.id);
    if (known && known.latest.sequence >= batch.sequence) return false;
    this.#agents.set(batch.agent.id, { latest: batch, busy: batch.scopes.length > 0 ? batch : known?.busy });
    return true;
  }
}
