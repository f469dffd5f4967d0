/** Adds up the sampled calls by stack, operation and file. */
import type { SiteRow } from '@iofs-ts/core/details';
import { CappedTable } from './capped-table.ts';

const MAX_ROWS = 20_000;
const SUMS = ['samples', 'count', 'bytes', 'seconds', 'small', 'jumps', 'missing', 'errors'] as const;

export class SiteTally {
  readonly #rows = new CappedTable<SiteRow>(MAX_ROWS, () => {});

  add(rows: SiteRow[]): void {
    for (const row of rows) {
      const key = JSON.stringify([row.stack, row.operation, row.path]);
      const known = this.#rows.rows.get(key);
      if (known) {
        for (const figure of SUMS) known[figure] += row[figure];
        known.maxSeconds = Math.max(known.maxSeconds, row.maxSeconds);
      } else {
        this.#rows.insert(key, { ...row });
      }
    }
  }

  finish(): SiteRow[] {
    return [...this.#rows.rows.values()];
  }
}
