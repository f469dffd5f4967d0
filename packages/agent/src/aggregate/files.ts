/** The files that are remembered, within a fixed budget of memory. */
import { KnownFile } from './known-file.ts';

/** Two generations are kept. A file that is not used for the whole of one is forgotten. */
const GENERATION_BYTES = 8 * 1024 * 1024;
const GENERATION_MS = 15 * 60_000;

export class Files {
  /** Of the current generation. */
  costBytes = 0;
  /** By mount, then by name. */
  #current: Map<string, KnownFile>[];
  #previous: Map<string, KnownFile>[];
  #generation = 0;
  #generationMs = 0;

  constructor(mountCount: number) {
    this.#current = Array.from({ length: mountCount }, () => new Map());
    this.#previous = this.#current.map(() => new Map());
  }

  /** `last` is an earlier result for the same name, if there is one. Only the latest result may be changed. */
  find(mount: number, name: string, last: KnownFile | undefined): KnownFile {
    if (this.costBytes > GENERATION_BYTES) this.#startGeneration();
    if (last?.generation === this.#generation) return last;
    return this.#current[mount]!.get(name) ?? this.#admit(mount, name);
  }

  setTime(nowMs: number): void {
    if (nowMs - this.#generationMs < GENERATION_MS) return;
    this.#generationMs = nowMs;
    this.#startGeneration();
  }

  #admit(mount: number, name: string): KnownFile {
    const file = this.#previous[mount]!.get(name) ?? new KnownFile(mount, name, this);
    file.generation = this.#generation;
    this.#current[mount]!.set(file.name, file);
    this.costBytes += file.costBytes;
    return file;
  }

  #startGeneration(): void {
    for (const files of this.#previous) {
      for (const file of files.values()) if (file.generation !== this.#generation) file.forget();
    }
    this.#previous = this.#current;
    this.#current = this.#previous.map(() => new Map());
    this.#generation++;
    this.costBytes = 0;
  }
}
