/** Whether fixed runs left what plain runs leave. */
import type { ByteString } from '@iofs-ts/linux/calls';
import type { Outputs } from '../runs/reruns.ts';

export interface Likeness {
  outputs: 'same' | 'different' | 'unknown';
  /** What the fix changed; or, if that is unknown, what differs between plain runs. */
  names: ByteString[];
}

function differing(a: Outputs, b: Outputs): ByteString[] {
  return [...new Set([...a.keys(), ...b.keys()])].filter((name) => a.get(name) !== b.get(name));
}

/** Keeps only what differs from the first run, since a run may leave many files. */
export class OutputComparison {
  readonly #first: Outputs;
  readonly #unstable = new Set<ByteString>();
  #hasVaryingNames = false;

  constructor(first: Outputs) {
    this.#first = first;
  }

  addPlain(outputs: Outputs): void {
    for (const name of differing(this.#first, outputs)) {
      this.#unstable.add(name);
      this.#hasVaryingNames ||= !this.#first.has(name);
    }
  }

  differences(outputs: Outputs): ByteString[] {
    return differing(this.#first, outputs);
  }

  judge(differences: Iterable<ByteString>): Likeness {
    // A program that puts the time or its pid into a name has a new one in a fixed run too.
    const isExplained = (name: ByteString): boolean =>
      this.#unstable.has(name) || (this.#hasVaryingNames && !this.#first.has(name));
    const names = [...differences].filter((name) => !isExplained(name));
    if (names.length > 0) return { outputs: 'different', names };
    return { outputs: this.#unstable.size > 0 ? 'unknown' : 'same', names: [...this.#unstable] };
  }
}
