/** Adds up what batches hold beside their scopes. A batch that comes twice counts once. */
import type { Batch } from '@iofs-ts/core/batch';
import type { DetailTotals } from '../summary/details.ts';
import { LayerTally } from './layers.ts';
import { lastNames, renamed } from './renames.ts';
import { SequenceSet } from './sequence-set.ts';
import { SiteTally } from './sites.ts';

const MAX_RENAMES = 20_000;

export class DetailTally {
  readonly #layers = new LayerTally();
  readonly #sites = new SiteTally();
  /** By agent. An excerpt of a batch has no details, so it must not mark the batch as seen. */
  readonly #seen = new Map<string, SequenceSet>();
  /** Sites may come after their file's rename, so all names are settled at the end. */
  readonly #names = new Map<string, string>();

  add(batch: Batch): void {
    for (const scope of batch.scopes) {
      if (this.#names.size < MAX_RENAMES) for (const [from, to] of lastNames(scope)) this.#names.set(from, to);
    }
    if (!batch.layers && !batch.sites && !batch.stripes) return;
    const { id } = batch.agent;
    if (!this.#seen.has(id)) this.#seen.set(id, new SequenceSet());
    if (!this.#seen.get(id)!.add(batch.sequence)) return;
    this.#layers.add(batch);
    this.#sites.add(batch.sites ?? []);
  }

  /** Call it once. Its rows go by the same names as `files`. */
  finish(files: { path: string }[]): DetailTotals {
    const [totals, sites] = [this.#layers.finish(), this.#sites.finish()];
    const listed = new Set(files.map(({ path }) => path));
    for (const row of [totals.layerCalls ?? [], totals.stripes ?? [], sites].flat()) {
      if (row.path !== null && !listed.has(row.path)) row.path = renamed(row.path, this.#names);
    }
    return sites.length > 0 ? { ...totals, sampledCalls: sites } : totals;
  }
}
