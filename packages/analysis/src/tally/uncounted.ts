/** Adds up what the preload engine could not count. */
import type { Batch } from '@iofs-ts/core/batch';
import { type MappingRow, type OutsideRow, outsideRow, type UnseenRow } from '@iofs-ts/core/uncounted';
import { combineTransfers } from '@iofs-ts/core/unwatched';
import { OTHER, type Mapping, type Totals } from '../summary.ts';

/** Past this, the processes of one command and reason share a row, and past twice this, those of one reason. */
const MAX_UNSEEN = 256;
const MAX_MAPPINGS = 10_000;

export class UncountedTally {
  readonly #unseen = new Map<string, UnseenRow>();
  readonly #mappings = new Map<string | null, Mapping>();
  readonly #outside = new Map<string, OutsideRow>();
  #isPreloaded = false;

  /** Each batch once. */
  add({ agent, unseen = [], mappings = [], outside = [], closing }: Batch): void {
    this.#isPreloaded ||= agent.engine === 'preload';
    const background = (closing?.unwatched?.background ?? []).map((process) => ({ ...process, reason: 'background' }));
    for (const row of [...unseen, ...background]) this.#addUnseen(row, agent.host);
    for (const row of mappings) this.#addMapping(row);
    for (const row of outside) {
      const known = outsideRow(this.#outside, row.directory);
      Object.assign(known, combineTransfers(known, row, 1));
    }
  }

  finish(): Pick<Totals, 'unseen' | 'mappings' | 'outside'> {
    if (!this.#isPreloaded) return {};
    const mappings = [...this.#mappings.values()].sort((a, b) => b.bytes - a.bytes);
    return { unseen: [...this.#unseen.values()], mappings, outside: [...this.#outside.values()] };
  }

  #addUnseen(given: UnseenRow, host: string): void {
    const { size } = this.#unseen;
    const { reason, count } = given;
    const command = size < 2 * MAX_UNSEEN ? given.command : OTHER;
    const pid = size < MAX_UNSEEN ? given.pid : 0;
    const key = [reason, command, pid && `${host} ${pid}`].join('\0');
    const known = this.#unseen.get(key);
    if (!known) this.#unseen.set(key, { command, pid, reason, ...(count && { count }) });
    else if (pid === 0 || count) known.count = (known.count ?? 1) + (count ?? 1);
  }

  #addMapping({ path, count, bytes, writable = false }: MappingRow): void {
    const key = this.#mappings.size < MAX_MAPPINGS || this.#mappings.has(path) ? path : null;
    const known = this.#mappings.get(key) ?? { path: key ?? OTHER, count: 0, bytes: 0, writable };
    known.count += count;
    known.bytes += bytes;
    known.writable ||= writable;
    this.#mappings.set(key, known);
  }
}
