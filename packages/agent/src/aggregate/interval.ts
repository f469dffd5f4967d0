/** The tables of one interval, and the caps on them. What is past a cap goes to an "other" row. */
import type { CallTotals } from '../events/call.ts';
import type { Path } from '../events/path.ts';
import type { Account, Process } from './callers/processes.ts';
import { FileRows } from './rows/file-rows.ts';
import { Packer } from './rows/packer.ts';
import { ScopeTally } from './rows/scope-tally.ts';
import { Tallies } from './rows/tallies.ts';
import type { Transfers } from './rows/transfers.ts';

export const MAX_RENAMES = 10_000;
export const MAX_PROCESS_ROWS = 4096;
/** Further users and jobs count as the agent's own. */
export const MAX_SCOPES = 256;

/** `select` chooses the rows that the following calls of `add…` count in. `finish` begins the next interval. */
export class Interval {
  scope!: ScopeTally;
  readonly #tallies = new Tallies();
  readonly #files = new FileRows(this.#tallies);
  readonly #packer = new Packer();
  readonly #mounts: readonly string[];
  readonly #agent: Account;
  /** By mount, then by owner. */
  readonly #scopes: Map<string, ScopeTally>[];
  #account: Account | undefined;
  #mount = 0;
  #processRow = 0;
  #fileRow = 0;
  #share = 0;
  #scopeCount = 0;
  #processCount = 0;
  #renameCount = 0;

  constructor(mounts: readonly string[], agent: Account) {
    this.#mounts = mounts;
    this.#agent = agent;
    this.#scopes = mounts.map(() => new Map());
  }

  get isEmpty(): boolean {
    return this.#scopeCount === 0;
  }

  /** `moves` says that the calls have moved bytes. */
  select(mount: number, account: Account, path: Path | undefined, moves: boolean): void {
    if (account !== this.#account || mount !== this.#mount) this.#selectCaller(mount, account);
    const files = this.#files;
    const entry = path ? files.find(this.scope, path) : 0;
    this.#fileRow = path ? files.rows[entry]! : this.scope.otherFiles();
    this.#share = path && account.process ? files.shares.find(entry, account.process.pid, moves) : 0;
  }

  /** `calls` and `transfers` tell of the same successful reads or writes. */
  addTransfers(calls: CallTotals, transfers: Transfers): void {
    this.#addToScopeAndShare(calls);
    this.scope.accesses(calls.operation).add(transfers);
    this.#tallies.addTransfers(this.#fileRow, transfers);
    this.#tallies.addTransfers(this.#processRow, transfers);
  }

  addCalls(calls: CallTotals, maxSeconds: number, gapSeconds: number): void {
    this.#addToScopeAndShare(calls);
    this.#tallies.addCalls(this.#fileRow, calls, maxSeconds, gapSeconds);
    this.#tallies.addCalls(this.#processRow, calls, maxSeconds, gapSeconds);
  }

  addWallTime(seconds: number): void {
    this.#tallies.addWallTime(this.#processRow, seconds);
  }

  addRewritten(bytes: number): void {
    for (const row of [this.#fileRow, this.#processRow]) this.#tallies.addRewritten(row, bytes);
  }

  addRename(account: Account, from: Path, to: Path): void {
    const { mount, renames } = this.#scopeOf(to.mount, account);
    if (this.#renameCount++ < MAX_RENAMES) renames.push([from.textUnder(mount), to.textUnder(mount)]);
  }

  /** Returns the scopes, encoded. */
  finish(classNames: readonly string[]): Uint8Array {
    this.#files.finish();
    const all = this.#scopes.flatMap((byOwner) => [...byOwner.values()]);
    const packer = this.#packer;
    packer.array(all.length);
    for (const scope of all) scope.write(packer, classNames, (entry) => this.#files.write(packer, entry));
    this.#files.clear();
    this.#tallies.clear();
    for (const byOwner of this.#scopes) byOwner.clear();
    this.#account = undefined;
    this.#scopeCount = this.#processCount = this.#renameCount = 0;
    return packer.take();
  }

  #addToScopeAndShare(calls: CallTotals): void {
    this.scope.operation(calls.operation).addTotals(calls);
    this.#files.shares.addCalls(this.#share, calls);
  }

  #selectCaller(mount: number, account: Account): void {
    this.#account = account;
    this.#mount = mount;
    this.scope = this.#scopeOf(mount, account);
    this.#processRow = (account.process && this.#rowOf(account.process)) || this.scope.otherProcesses();
  }

  #scopeOf(mount: number, account: Account): ScopeTally {
    let scope = this.#scopes[mount]!.get(account.owner);
    if (scope) return scope;
    if (this.#scopeCount >= MAX_SCOPES && account !== this.#agent) return this.#scopeOf(mount, this.#agent);
    this.#scopes[mount]!.set(account.owner, (scope = new ScopeTally(this.#mounts[mount]!, account, this.#tallies)));
    this.#scopeCount++;
    return scope;
  }

  /** 0 past the cap. */
  #rowOf(process: Process): number {
    let tally = this.scope.processes.get(process.pid);
    if (!tally) {
      if (this.#processCount >= MAX_PROCESS_ROWS) return 0;
      this.scope.processes.set(process.pid, (tally = { process, row: this.#tallies.newRow() }));
      this.#processCount++;
    }
    if (process.serial > tally.process.serial) tally.process = process;
    return tally.row;
  }
}
