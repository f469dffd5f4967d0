import { MAX_EVENT_PATH_BYTES, type Recorder } from '../../events/recorder.ts';
import { PATH_MAX } from '@iofs-ts/linux/constants';
import { NodeField } from './tables/node-table.ts';
import type { Tables } from './tables/tables.ts';

const SLASH = 0x2f;
/** In the buffer, a node's path is written backwards from this offset, and an entry's name forwards from it. */
const MIDDLE = MAX_EVENT_PATH_BYTES + PATH_MAX + 1;

/** Tells the recorder which file a request is about. */
export class EventPath {
  readonly #bytes = new Uint8Array(MIDDLE + PATH_MAX + 1);
  readonly #tables: Tables;
  readonly #recorder: Recorder;
  #node = 0;
  #generation = 0;
  #renames = 0;
  #start = MIDDLE;

  constructor(tables: Tables, recorder: Recorder) {
    this.#tables = tables;
    this.#recorder = recorder;
  }

  node(node: number): void {
    this.#spell(node);
    this.#announce(MIDDLE);
  }

  /** Records the following events under a name in a directory. */
  entry(directory: number, name: Uint8Array, start: number): void {
    this.#spell(directory);
    let end = MIDDLE;
    if (this.#start < MIDDLE) this.#bytes[end++] = SLASH;
    for (let at = start; name[at] !== 0; at++) this.#bytes[end++] = name[at]!;
    this.#announce(end);
  }

  #announce(end: number): void {
    // The recorder cuts a long path itself, and marks it.
    this.#recorder.setPath(this.#bytes, this.#start, end);
  }

  #spell(node: number): void {
    const { nodes, mutex } = this.#tables;
    const generation = nodes.get(node, NodeField.generation);
    if (node === this.#node && generation === this.#generation && nodes.renames === this.#renames) return;
    const names = nodes.names;
    let start = MIDDLE;
    mutex.lock();
    this.#renames = nodes.renames;
    for (let at = node; nodes.get(at, NodeField.parent) !== 0; at = nodes.get(at, NodeField.parent)) {
      if (MIDDLE - start > MAX_EVENT_PATH_BYTES) break;
      if (at !== node) this.#bytes[--start] = SLASH;
      const name = nodes.get(at, NodeField.name);
      for (let from = name + names.length(name); from > name;) this.#bytes[--start] = names.bytes[--from]!;
    }
    mutex.unlock();
    this.#node = node;
    this.#generation = generation;
    this.#start = start;
  }
}
