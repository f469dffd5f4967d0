/** The scopes and processes of one interval, and the caps on them. Their counters lie in the counting module. */
import type { Rename } from '@iofs-ts/core/batch';
import { encodeValue } from '@iofs-ts/core/codec';
import type { Counting } from '@iofs-ts/counting/counting';
import type { Address } from '@iofs-ts/counting/exports';
import type { Account, Process } from './callers/processes.ts';

export const MAX_RENAMES = 10_000;
/** Further processes share one row. */
export const MAX_PROCESS_ROWS = 4096;
/** Further users and jobs count as the agent's own. */
export const MAX_SCOPES = 256;

const [FIX_MAP, MAP_16] = [0x80, 0xde];

/** An object in msgpack without the head of its map, so that more entries can follow. */
function entriesOf(object: object): { encoded: Buffer; count: number } {
  const map = encodeValue(object);
  if (map[0] === MAP_16) return { encoded: map.subarray(3), count: map.readUInt16BE(1) };
  return { encoded: map.subarray(1), count: map[0]! - FIX_MAP };
}

/** The result has its memory to itself, unlike that of `Buffer.concat`, so it can be moved to another thread. */
function joined(pieces: Uint8Array[]): Uint8Array {
  const whole = new Uint8Array(pieces.reduce((sum, { length }) => sum + length, 0));
  let at = 0;
  for (const piece of pieces) {
    whole.set(piece, at);
    at += piece.length;
  }
  return whole;
}

/** All that one user and job did on one mount. */
interface OpenScope {
  readonly address: Address;
  readonly mount: string;
  readonly account: Account;
  /** By pid, with the latest program that ran under it. Null stands for all processes that have no row of their own. */
  readonly processes: Map<number | null, { process: Process | undefined; row: Address }>;
  renames?: Rename[];
}

export class Interval {
  readonly #counting: Counting;
  readonly #mounts: readonly string[];
  readonly #agent: Account;
  /** By mount, then by owner. */
  readonly #scopes: Map<string, OpenScope>[];
  /** What `finish` has packed so far, besides what is still in the module. */
  readonly #pieces: Uint8Array[] = [];
  #scopeCount = 0;
  #processCount = 0;
  #renameCount = 0;

  constructor(counting: Counting, mounts: readonly string[], agent: Account) {
    this.#counting = counting;
    this.#mounts = mounts;
    this.#agent = agent;
    this.#scopes = mounts.map(() => new Map());
  }

  get isEmpty(): boolean {
    return this.#scopeCount === 0;
  }

  scopeOf(mount: number, account: Account): OpenScope {
    let scope = this.#scopes[mount]!.get(account.owner);
    if (scope) return scope;
    if (this.#scopeCount >= MAX_SCOPES && account !== this.#agent) return this.scopeOf(mount, this.#agent);
    const address = this.#counting.exports.newScope(mount);
    scope = { address, mount: this.#mounts[mount]!, account, processes: new Map() };
    this.#scopes[mount]!.set(account.owner, scope);
    this.#scopeCount++;
    return scope;
  }

  rowOf(scope: OpenScope, process: Process | undefined): Address {
    let known = scope.processes.get(process?.pid ?? null);
    if (!known) {
      if (process && this.#processCount++ >= MAX_PROCESS_ROWS) return this.rowOf(scope, undefined);
      scope.processes.set(process?.pid ?? null, (known = { process, row: this.#counting.exports.newRow() }));
    }
    if (process && process.serial > known.process!.serial) known.process = process;
    return known.row;
  }

  addRename(account: Account, from: Address, to: Address): void {
    const counting = this.#counting;
    const scope = this.scopeOf(counting.exports.mountOf(to), account);
    if (this.#renameCount++ < MAX_RENAMES) (scope.renames ??= []).push([counting.textOf(from), counting.textOf(to)]);
  }

  /** Adds a value to what `finish` is packing. */
  pack(value: unknown): void {
    this.#append(encodeValue(value));
  }

  /** Takes what the module has packed. No map may be open there. */
  emptyPacker(): void {
    const { exports, bytes } = this.#counting;
    const start = exports.packedStart();
    this.#pieces.push(Buffer.from(bytes.subarray(start, start + exports.takePacked())));
  }

  /** Returns the batch's `scopes`, encoded, and begins the next interval. */
  finish(): Uint8Array {
    const { exports } = this.#counting;
    const all = this.#scopes.flatMap((byOwner) => [...byOwner.values()]);
    exports.capFileRows();
    exports.packArray(all.length);
    for (const scope of all) this.#packScope(scope);
    exports.clearInterval();
    for (const byOwner of this.#scopes) byOwner.clear();
    this.#scopeCount = this.#processCount = this.#renameCount = 0;
    this.emptyPacker();
    return joined(this.#pieces.splice(0));
  }

  #packScope({ address, mount, account: { user, job }, processes, renames }: OpenScope): void {
    const { exports } = this.#counting;
    const head = Buffer.of(MAP_16, 0, 0);
    const named = entriesOf({ mount, user, job, renames });
    this.emptyPacker();
    this.#pieces.push(head, named.encoded);
    exports.packFiles(address);
    this.pack('processes');
    exports.packArray(processes.size);
    for (const { process, row } of processes.values()) {
      const rowMap = exports.beginMap();
      const { encoded, count } = entriesOf(process?.describe() ?? { pid: null, command: '' });
      this.#append(encoded);
      exports.endMap(rowMap, count + exports.packProcess(address, row));
    }
    // The two are `files` and `processes`.
    head.writeUInt16BE(named.count + 2 + exports.packTotals(address), 1);
  }

  #append(encoded: Buffer): void {
    const start = this.#counting.exports.append(encoded.length);
    this.#counting.bytes.set(encoded, start);
  }
}
