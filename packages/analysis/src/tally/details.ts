/** Adds up what batches hold beside their scopes. A batch that comes twice counts once. */
import type { Batch } from '@iofs-ts/core/batch';
import { LayerTally } from './layers.ts';
import { SequenceSet } from './sequence-set.ts';

export class DetailTally {
  readonly layers = new LayerTally();
  /** By agent. An excerpt of a batch has no details, so it must not mark the batch as seen. */
  readonly #seen = new Map<string, SequenceSet>();

  add(batch: Batch): void {
    if (!batch.layers && !batch.sites && !batch.stripes) return;
    const { id } = batch.agent;
    if (!this.#seen.has(id)) this.#seen.set(id, new SequenceSet());
    if (!this.#seen.get(id)!.add(batch.sequence)) return;
    this.layers.add(batch);
  }
}
