/** Adds up a profile's MPI-IO calls, as one record for each file and rank. */
import { DIRECTIONS, type Batch } from '@iofs-ts/core/batch';
import type { LayerRow } from '@iofs-ts/core/details';
import { SequenceSet } from '../../tally/sequence-set.ts';
import { NAMES } from '../format/counters.ts';
import { ALL_RANKS } from '../format/layout.ts';
import type { Counters, RecordToWrite } from '../format/write.ts';
import { idOf, MAX_COUNTER_SETS, OTHER_FILES } from './file-records.ts';
import { addCounters, stamps, type BatchSpan } from './row-counters.ts';

function countersOf(row: LayerRow, interval: BatchSpan): Counters {
  const counters: Counters = {};
  for (const direction of DIRECTIONS) {
    const names = NAMES[direction];
    const own = direction === row.direction;
    const calls = own ? row.count - (row.errors ?? 0) : 0;
    counters[`INDEP_${names.calls}`] = row.collective ? 0 : calls;
    counters[`COLL_${names.calls}`] = row.collective ? calls : 0;
    counters[names.bytes] = own ? row.bytes : 0;
    counters[names.seconds] = own ? row.seconds : 0;
    for (const name of names.sizes) counters[name] = calls > 0 ? NaN : 0;
    Object.assign(counters, stamps(direction.toUpperCase(), calls > 0, interval));
  }
  return counters;
}

export class MpiioRecords {
  readonly #records = new Map<string, { path: string; rank: number; counters: Counters }>();
  /** By agent: an interval that is given twice counts once. */
  readonly #seen = new Map<string, SequenceSet>();

  add({ agent, sequence, layers }: Batch, interval: BatchSpan): void {
    if (!layers) return;
    if (!this.#seen.has(agent.id)) this.#seen.set(agent.id, new SequenceSet());
    if (!this.#seen.get(agent.id)!.add(sequence)) return;
    for (const row of layers.filter(({ layer }) => layer === 'mpiio')) {
      const { rank = ALL_RANKS } = row;
      const fits = this.#records.has(`${rank} ${row.path}`) || this.#records.size < MAX_COUNTER_SETS;
      const path = fits ? (row.path ?? OTHER_FILES) : OTHER_FILES;
      const key = `${rank} ${path}`;
      if (!this.#records.has(key)) this.#records.set(key, { path, rank, counters: {} });
      addCounters(this.#records.get(key)!.counters, countersOf(row, interval));
    }
  }

  finish(ranks: number, names: Map<bigint, string>): RecordToWrite[] {
    const records = [...this.#records.values()].map(({ path, rank, counters }) => {
      const id = idOf(path);
      names.set(id, path);
      return { id, rank: ranks === 1 ? 0 : rank, counters };
    });
    return records.sort((a, b) => a.rank - b.rank);
  }
}
