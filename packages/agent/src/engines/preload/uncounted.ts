/** Gathers one interval's unseen processes, mappings, and transfers outside the watched directories. */
import {
  type Uncounted,
  type MappingRow,
  type OutsideRow,
  outsideRow,
  UNSEEN_REASONS,
  type UnseenRow,
} from '@iofs-ts/core/uncounted';
import { mayBeData } from '@iofs-ts/core/data-paths';
import { bytesToText } from '@iofs-ts/core/text/printable';
import { CONTROL, LIMITS, NAMESPACES, STATES, UNSEEN } from '@iofs-ts/probe/layout';
import { isAlive } from '../../events/proc.ts';
import type { Views } from './control.ts';

const REASONS = Object.keys(UNSEEN_REASONS);
const MAX_ROWS = 1000;
/** The probe writes a row before `exec` and withdraws it if that fails, so younger rows are left alone. */
const SETTLING_MS = 200;
/** No program takes this long to load. Without a limit, the rows of other pid namespaces would fill the table. */
const LONGEST_START_MS = 30 * 60_000;

export function commandAt(bytes: Buffer, at: number): Buffer {
  const field = bytes.subarray(at, at + LIMITS.COMMAND_BYTES);
  return field.includes(0) ? field.subarray(0, field.indexOf(0)) : field;
}

/** The directory that a file's transfers count for, or `null` if it holds no data. */
export function dataDirectoryOf(path: string): string | null {
  return mayBeData(path) ? path.slice(0, path.lastIndexOf('/')) || '/' : null;
}

function unlessEmpty<Row>(rows: Row[]): Row[] | undefined {
  return rows.length > 0 ? rows : undefined;
}

export class UncountedRows {
  readonly #unseen = new Map<string, UnseenRow>();
  readonly #mappings = new Map<string | null, MappingRow>();
  readonly #outside = new Map<string, OutsideRow>();
  /** The last sweep, or an earlier worker, may have left rows in the probe's table. */
  #metRows = true;

  /** Where to add this interval's transfers in a directory that is not watched. */
  outside(directory: string): OutsideRow {
    return outsideRow(this.#outside, directory);
  }

  addUnseen(row: UnseenRow): void {
    const key = `${row.reason} ${row.command}`;
    const known = this.#unseen.get(key);
    if (known) known.count = (known.count ?? 1) + (row.count ?? 1);
    else if (this.#unseen.size < MAX_ROWS || row.command === '') this.#unseen.set(key, row);
    else this.addUnseen({ ...row, command: '' });
  }

  addMapping(file: string | null, count: number, bytes: number, writable: boolean): void {
    const path = this.#mappings.size < MAX_ROWS || this.#mappings.has(file) ? file : null;
    const row = this.#mappings.get(path) ?? { path, count: 0, bytes: 0 };
    this.#mappings.set(path, row);
    row.count += count;
    row.bytes = Math.min(row.bytes + bytes, Number.MAX_SAFE_INTEGER);
    if (writable) row.writable = true;
  }

  /** Takes the probe's rows that nothing can withdraw any more. Loading a program may take minutes on a busy server. */
  sweep({ bytes, words, float64s }: Views, nowMs: number, last: boolean): void {
    const mayHaveRows = Atomics.exchange(words, CONTROL.at.hasUnseen / 4, 0) !== 0 || this.#metRows || last;
    this.#metRows = false;
    for (let index = 0; mayHaveRows && index < LIMITS.UNSEEN_ROWS; index++) {
      const at = CONTROL.at.unseen + index * UNSEEN.bytes;
      if (words[at / 4] === STATES.FREE) continue;
      this.#metRows = true;
      const state = Atomics.load(words, at / 4);
      // A pid of another namespace means nothing here, and is given as unknown.
      const isForeign = words[(at + UNSEEN.at.pidNamespace) / 4] !== NAMESPACES.AGENT;
      const pid = isForeign ? 0 : Math.max(0, words[(at + UNSEEN.at.pid) / 4]!);
      const ageMs = Math.abs(nowMs - float64s[(at + UNSEEN.at.sinceMs) / 8]!);
      const young = ageMs < SETTLING_MS;
      if (state === STATES.TAKEN || (young && !last)) continue;
      const mayStart = state === STATES.PENDING && (young || !last) && ageMs < LONGEST_START_MS;
      if (mayStart && (isForeign || isAlive(pid))) continue;
      const reason = REASONS[words[(at + UNSEEN.at.reason) / 4]!] ?? 'damaged';
      const command = bytesToText(commandAt(bytes, at + UNSEEN.at.command));
      if (Atomics.compareExchange(words, at / 4, state, STATES.FREE) === state)
        this.addUnseen({ command, pid, reason });
    }
    const count = Atomics.exchange(words, CONTROL.at.unseenDropped / 4, 0);
    if (count > 0) this.addUnseen({ command: '', pid: 0, reason: 'lost', count });
  }

  take(): Uncounted {
    const [unseen, mappings] = [[...this.#unseen.values()], [...this.#mappings.values()]];
    this.#unseen.clear();
    this.#mappings.clear();
    const outside = [...this.#outside.values()].filter(({ read, write }) => read.count + write.count > 0);
    this.#outside.clear();
    return { unseen: unlessEmpty(unseen), mappings: unlessEmpty(mappings), outside: unlessEmpty(outside) };
  }
}
