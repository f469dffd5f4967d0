/** The files that are remembered, within a fixed budget of memory. */
import { Generation } from './generation.ts';
import { KnownFile } from './known-file.ts';
import { hashName } from './name-index.ts';

/** Two generations are kept. A file that is not used for the whole of one is forgotten. */
const GENERATION_BYTES = 6 * 1024 * 1024;
const GENERATION_MS = 15 * 60_000;
/** A name and its entry. */
const ENTRY_COST_BYTES = 72;
/** Files are stored so many at a time: while they are young, and cost the garbage collector nothing. */
const FRESH_FILES = 128;
/** One that keeps coming back stays an object. */
const MAX_TIMES_STORED = 4;

export class Files {
  /** Of the current generation. */
  costBytes = 0;
  #current = new Generation();
  #previous = new Generation();
  #generation = 0;
  #generationMs = 0;
  /** The entries that have become objects since the last `tidy`. */
  readonly #fresh: number[] = [];

  /** `last` is an earlier result for the same name, if there is one. A result may be changed until the next `tidy`. */
  find(mount: number, name: string, last: KnownFile | undefined): KnownFile {
    if (this.costBytes > GENERATION_BYTES) this.#startGeneration();
    if (last?.generation === this.#generation) return last;
    return this.#look(mount, name, last?.hash ?? hashName(name));
  }

  tidy(): void {
    if (this.#fresh.length < FRESH_FILES) return;
    const current = this.#current;
    for (const entry of this.#fresh) {
      const file = current.files[entry] as KnownFile;
      const bytes = current.store(entry, file);
      if (bytes === 0) continue;
      this.costBytes += bytes - file.costBytes;
      file.generation = -1;
    }
    this.#fresh.length = 0;
  }

  setTime(nowMs: number): void {
    if (nowMs - this.#generationMs < GENERATION_MS) return;
    this.#generationMs = nowMs;
    this.#startGeneration();
  }

  #look(mount: number, name: string, hash: number): KnownFile {
    const key = (hash + mount) | 0;
    const current = this.#current;
    let entry = current.index.find(key, name);
    const earlier = entry < 0 ? this.#previous.index.find(key, name) : -1;
    const home = entry < 0 ? this.#previous : current;
    const kept = entry < 0 && earlier < 0 ? 0 : home.files[Math.max(entry, earlier)]!;
    if (entry >= 0 && typeof kept !== 'number') return kept;

    const file = typeof kept === 'number' ? new KnownFile(mount, name, hash, this) : kept;
    this.costBytes += file.costBytes;
    if (typeof kept === 'number' && kept !== 0) home.restore(kept, file);
    if (entry < 0) {
      entry = current.index.add(key, name);
      this.costBytes += ENTRY_COST_BYTES + name.length;
      file.timesStored = 0;
    }
    file.generation = this.#generation;
    current.files[entry] = file;
    if (file.timesStored < MAX_TIMES_STORED) this.#fresh.push(entry);
    return file;
  }

  #startGeneration(): void {
    const oldest = this.#previous;
    for (const file of oldest.files)
      if (typeof file !== 'number' && file.generation !== this.#generation) file.forget();
    oldest.clear();
    this.#previous = this.#current;
    this.#current = oldest;
    this.#generation++;
    this.#fresh.length = 0;
    this.costBytes = 0;
  }
}
