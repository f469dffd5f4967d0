/** The tables of one interval, and the caps on them. What is past a cap goes to an "other" row. */
import { encodeScopes } from '@iofs-ts/core/codec';
import { OPERATIONS } from '@iofs-ts/core/operations';
import * as L from '../events/layout.ts';
import type { KnownFile } from './known-file.ts';
import type { IntervalResult } from './messages.ts';
import { pathOf } from './paths.ts';
import type { Place } from './place.ts';
import type { Origin, Process } from './processes.ts';
import { FileRows } from './rows/file-rows.ts';
import { ScopeTally } from './scope-tally.ts';

export const MAX_RENAMES = 10_000;
export const MAX_PROCESS_ROWS = 4096;
/** Further users and jobs count as the agent's own. */
export const MAX_SCOPES = 256;

let lastScopeId = 0;

/** `finish` begins the next. */
export class Interval {
  lostEvents = 0;
  requests = 0;
  faults = 0;
  pausedCalls = 0;
  readonly #rows = new FileRows();
  readonly tallies = this.#rows.tallies;
  readonly #mounts: readonly string[];
  readonly #agent: Origin;
  /** By mount, then by owner. */
  readonly #scopes: Map<string, ScopeTally>[];
  /** The places whose runs may hold something. */
  readonly #listed: Place[] = [];
  #scopeCount = 0;
  #processCount = 0;
  #renameCount = 0;

  constructor(mounts: readonly string[], agent: Origin) {
    this.#mounts = mounts;
    this.#agent = agent;
    this.#scopes = mounts.map(() => new Map());
  }

  /** `moves` says that the process has moved bytes. */
  locate(place: Place, mount: number, origin: Origin, file: KnownFile | undefined, moves: boolean): void {
    const holds = place.epoch === this.#rows.epoch && place.origin === origin && !place.moved;
    if (!holds || (place.share === 0 && file && origin.process)) this.#relocate(place, mount, origin, file, moves);
  }

  /** Call it before adding to the place's run. */
  list(place: Place): void {
    if (place.listed) return;
    place.listed = true;
    this.#listed.push(place);
  }

  addRename(scope: ScopeTally, from: string, to: string): void {
    if (this.#renameCount++ < MAX_RENAMES) scope.renames.push([pathOf(scope.mount, from), pathOf(scope.mount, to)]);
  }

  /** Takes a ring's table of totals, which has no detail. */
  addTotals(mount: number, totals: Float64Array): void {
    this.requests += totals[L.REQUESTS]!;
    this.faults += totals[L.FAULTS]!;
    for (let operation = 0; operation < OPERATIONS.length; operation++) {
      const at = operation * L.TOTALS_PER_OPERATION;
      const count = totals[at + L.COUNT]!;
      if (count === 0) continue;
      this.lostEvents += count;
      const [bytes, seconds, errors] = [totals[at + L.BYTES]!, totals[at + L.SECONDS]!, totals[at + L.ERRORS]!];
      const calls = { operation, count, bytes, seconds, errors };
      const scope = this.scope(mount, this.#agent);
      scope.operation(operation).addTotals(calls);
      this.tallies.addTotals(scope.otherFiles(this.tallies), 0, calls);
      this.tallies.addTotals(scope.otherProcesses(this.tallies), 0, calls);
    }
  }

  finish(classNames: readonly string[]): IntervalResult {
    const { lostEvents, requests, faults, pausedCalls } = this;
    this.#flushRuns();
    this.#rows.finish();
    const all = this.#scopes.flatMap((byOwner) => [...byOwner.values()]);
    const scopes = encodeScopes(all.map((scope) => scope.finish(this.tallies, classNames)));
    this.#rows.clear();
    for (const byOwner of this.#scopes) byOwner.clear();
    // A ring that has fallen silent keeps its last scope.
    for (const scope of all) scope.empty();
    this.lostEvents = this.requests = this.faults = this.pausedCalls = 0;
    this.#scopeCount = this.#processCount = this.#renameCount = 0;
    return { scopes, idle: all.length + requests + faults === 0, lostEvents, requests, faults, pausedCalls };
  }

  scope(mount: number, origin: Origin): ScopeTally {
    let scope = this.#scopes[mount]!.get(origin.owner);
    if (scope) return scope;
    if (this.#scopeCount >= MAX_SCOPES && origin !== this.#agent) return this.scope(mount, this.#agent);
    lastScopeId = (lastScopeId % 2 ** 30) + 1;
    this.#scopes[mount]!.set(origin.owner, (scope = new ScopeTally(lastScopeId, this.#mounts[mount], origin)));
    this.#scopeCount++;
    return scope;
  }

  #flushRuns(): void {
    while (this.#listed.length > 0) {
      const place = this.#listed.pop()!;
      place.listed = false;
      place.flush(this.tallies);
    }
  }

  #relocate(place: Place, mount: number, origin: Origin, file: KnownFile | undefined, moves: boolean): void {
    const rows = this.#rows;
    const { process } = origin;
    // A new row or share may oust others, by what they hold.
    this.#flushRuns();
    if (place.epoch !== rows.epoch || place.origin !== origin) {
      place.origin = origin;
      place.scope = this.scope(mount, origin);
      place.process = this.#process(place.scope, process);
      place.moved = true;
    }
    if (place.moved) place.file = file ? rows.find(place.scope, file) : place.scope.otherFiles(this.tallies);
    place.share = file && process ? rows.shares.find(place.file, process.pid, moves) : 0;
    place.epoch = rows.epoch;
    place.moved = false;
  }

  #process(scope: ScopeTally, process: Process | undefined): number {
    if (!process) return scope.otherProcesses(this.tallies);
    let tally = scope.processes.get(process.pid);
    if (!tally) {
      if (this.#processCount >= MAX_PROCESS_ROWS) return scope.otherProcesses(this.tallies);
      scope.processes.set(process.pid, (tally = { process, row: this.tallies.newRow() }));
      this.#processCount++;
    }
    if (process.serial > tally.process.serial) tally.process = process;
    return tally.row;
  }
}
