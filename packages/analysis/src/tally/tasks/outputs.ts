/** Which processes wrote each file, and what a workflow engine calls the task that writes it. */
import type { FileRow, Scope } from '@iofs-ts/core/batch';
import { RUNNER_FILES, type TaskOutput } from '@iofs-ts/core/tasks';
import { lastNames, renamed } from '../renames.ts';
import type { ProcessNode } from './tree.ts';

const MAX_PATHS = 200_000;
/** A file with more writers, such as a log, tells nothing about any one of them. */
const MAX_WRITERS = 8;

/** A task keeps its name in a report that is narrowed to other files than its outputs. */
export type NarrowedScope = Scope & { allFiles?: FileRow[] };

export interface Output {
  path: string;
  bytes: number;
  isRemoved: boolean;
  named: TaskOutput | undefined;
}

export class OutputTally {
  readonly #written = new Map<string, { writers: Map<ProcessNode, number>; isRemoved: boolean }>();
  readonly #named = new Map<string, TaskOutput>();

  addNames(outputs: TaskOutput[]): void {
    for (const output of outputs) if (this.#named.size < MAX_PATHS) this.#named.set(output.path, output);
  }

  add(narrowed: NarrowedScope, nodeOf: (pid: number) => ProcessNode | undefined): void {
    const scope = { ...narrowed, files: narrowed.allFiles ?? narrowed.files };
    const names = lastNames(scope);
    for (const [from, to] of names) {
      const file = this.#written.get(from);
      if (file && this.#written.delete(from)) this.#written.set(to, file);
    }
    for (const { path, write, shares = [], removed } of scope.files) {
      if (path === null || (!write && !removed)) continue;
      const name = renamed(path, names);
      let file = this.#written.get(name);
      if (!file && write && this.#written.size < MAX_PATHS) {
        this.#written.set(name, (file = { writers: new Map(), isRemoved: false }));
      }
      if (!file) continue;
      file.isRemoved = Boolean(removed);
      for (const [pid, , bytes] of shares) {
        const node = bytes > 0 && nodeOf(pid);
        if (!node || (file.writers.size >= MAX_WRITERS && !file.writers.has(node))) continue;
        file.writers.set(node, (file.writers.get(node) ?? 0) + bytes);
        if (RUNNER_FILES.test(path)) node.isEngine = true;
      }
    }
  }

  *outputs(): Generator<[ProcessNode, Output]> {
    for (const [path, { writers, isRemoved }] of this.#written) {
      const named = this.#namedAt(path);
      for (const [node, bytes] of writers) yield [node, { path, bytes, isRemoved, named }];
    }
  }

  /** An output may be a directory. */
  #namedAt(path: string): TaskOutput | undefined {
    for (let end = path.length; end > 0 && this.#named.size > 0; end = path.lastIndexOf('/', end - 1)) {
      const named = this.#named.get(path.slice(0, end));
      if (named) return named;
    }
    return undefined;
  }
}
