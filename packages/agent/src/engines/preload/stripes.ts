/** Asks Lustre how the large files are striped. Each question is a trip to its server, so there are few. */
import { statSync } from 'node:fs';
import type { StripeRow } from '@iofs-ts/core/details';
import { bindTyped } from '@iofs-ts/linux/ffi';
import { stripingOf } from './lustre-layout.ts';

/** A file is asked about once this node has moved this much of it. Each node sees only its part of a shared file. */
const LARGE_FILE_BYTES = 16 * 1024 * 1024;
const MAX_FILES = 10_000;
const QUESTIONS_PER_INTERVAL = 8;
const MAX_ATTRIBUTE_BYTES = 65_536;

let getxattr: ReturnType<typeof bindTyped> | undefined;

function ask(path: string): StripeRow[] {
  getxattr ??= bindTyped('long getxattr(const char *path, const char *name, void *value, size_t size)');
  const layout = Buffer.alloc(MAX_ATTRIBUTE_BYTES);
  const length = getxattr(path, 'lustre.lov', layout, layout.length);
  if (length <= 0) return [];
  try {
    const striping = stripingOf(layout.subarray(0, length), statSync(path).size);
    return striping ? [{ path, ...striping }] : [];
  } catch {
    // The file was removed between the two calls.
    return [];
  }
}

export class Stripes {
  readonly #files = new Map<string, { bytes: number; askAt: number }>();
  readonly #due = new Set<string>();

  /** Takes the bytes that were read from a file or written to it since the last call. */
  add(path: string, bytes: number): void {
    if (!this.#files.has(path)) {
      if (this.#files.size >= MAX_FILES) this.#files.clear();
      this.#files.set(path, { bytes: 0, askAt: LARGE_FILE_BYTES });
    }
    const file = this.#files.get(path)!;
    file.bytes += bytes;
    if (file.bytes < file.askAt || this.#due.size >= MAX_FILES) return;
    // A progressive layout widens as its file grows.
    file.askAt = 2 * file.bytes;
    this.#due.add(path);
  }

  take(): StripeRow[] | undefined {
    const paths = [...this.#due].slice(0, QUESTIONS_PER_INTERVAL);
    for (const path of paths) this.#due.delete(path);
    const rows = paths.flatMap(ask);
    return rows.length > 0 ? rows : undefined;
  }
}
