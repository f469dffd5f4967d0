/** Narrows batches to some paths and a span of time, and says what that left out. */
import type { Batch, Closing, Scope } from '@iofs-ts/core/batch';
import { EXIT_USAGE, IofsError } from '@iofs-ts/core/errors';
import type { LifeRow } from '@iofs-ts/core/lives';
import { combineTransfers, type TransfersByDirection } from '@iofs-ts/core/unwatched';
import { seenOf } from '../coverage/unwatched.ts';
import { formatBytes, formatSeconds, plural } from '../format/units.ts';
import { addSparseActivity, allCallsOf, emptyActivity } from '../summary/activity.ts';
import { lastNames, renamed } from '../tally/renames.ts';
import { SequenceSet } from '../tally/sequence-set.ts';
import { callsIn, narrowScope } from './narrow-scope.ts';

export interface Narrowing {
  /** Patterns of paths. A file stays if it matches one of `path`, or there is none, and none of `exclude`. */
  path?: string[];
  exclude?: string[];
  /** In seconds after the job's start. */
  from?: number;
  to?: number;
}

/** A pattern stands for a path and all below it. One that is not absolute may begin at any directory. */
function matcherOf(patterns: string[]): (path: string) => boolean {
  const wildcards: Record<string, string> = { '**/': '(?:.*/)?', '**': '.*', '*': '[^/]*', '?': '[^/]' };
  const sources = patterns.map((pattern) => {
    const plain = pattern.replace(/^(\.\/)+|\/+$/g, '').replace(/\*{3,}/g, '**');
    const source = plain.replace(/\*\*\/?|[^\w/]/g, (part) => wildcards[part] ?? `\\${part}`);
    return `${pattern.startsWith('/') ? '^' : '/'}${source}(?:/|$)`;
  });
  const expression = new RegExp(sources.join('|'), 's');
  return (path) => patterns.length > 0 && expression.test(path);
}

function lifeKey({ agent }: Batch, { pid, startMs }: LifeRow): string {
  return `${agent.id} ${pid} ${startMs}`;
}

function bytesIn({ operations: { read, write } }: Scope): number {
  return (read?.bytes ?? 0) + (write?.bytes ?? 0);
}

export class Narrower {
  readonly #narrowing: Narrowing;
  readonly #originMs: number;
  readonly #keeps: ((path: string) => boolean) | undefined;
  /** By agent and scope, so that a batch that comes twice is counted once here too. */
  readonly #seen = new Map<string, SequenceSet>();
  readonly #leftOut = { byTime: { calls: 0, bytes: 0 }, byPath: { calls: 0, bytes: 0 } };
  readonly #kept = { fromMs: Infinity, toMs: -Infinity };
  /** By agent and process: how long it had lived before the span. */
  readonly #secondsBefore = new Map<string, number>();
  /** By agent: the reads and writes that were left out by path. */
  readonly #otherTransfers = new Map<string, TransfersByDirection>();
  #unnamedCalls = 0;
  #hasMatch = false;
  #endMs = -Infinity;

  /** `originMs` is the job's start. */
  constructor(narrowing: Narrowing, originMs: number) {
    const { path = [], exclude = [] } = narrowing;
    const [isAsked, isExcluded] = [matcherOf(path), matcherOf(exclude)];
    this.#narrowing = narrowing;
    this.#originMs = originMs;
    if (path.length + exclude.length > 0) this.#keeps = (name) => (!path.length || isAsked(name)) && !isExcluded(name);
  }

  get hasSpan(): boolean {
    return this.#narrowing.from !== undefined || this.#narrowing.to !== undefined;
  }

  get hasPaths(): boolean {
    return this.#keeps !== undefined;
  }

  /** Nothing if the batch lies outside the span. An interval cannot be divided, so one that reaches into it stays. */
  narrow(batch: Batch): (Batch & { excerpt?: boolean }) | undefined {
    const { from = 0, to = Infinity } = this.#narrowing;
    this.#endMs = Math.max(this.#endMs, batch.endMs);
    const fresh = new Set(batch.scopes.filter((scope) => this.#isFresh(batch, scope)));
    if (batch.endMs <= this.#originMs + from * 1000 || batch.startMs >= this.#originMs + to * 1000) {
      for (const scope of fresh) this.#leaveOut('byTime', callsIn(scope), bytesIn(scope));
      if (batch.startMs < this.#originMs + from * 1000) this.#noteLivesBefore(batch);
      return undefined;
    }
    this.#kept.fromMs = Math.min(this.#kept.fromMs, batch.startMs);
    this.#kept.toMs = Math.max(this.#kept.toMs, batch.endMs);
    const narrowed = this.#keeps ? this.#byPath(batch, this.#keeps, fresh) : batch;
    if (!this.hasSpan) return narrowed;
    // The other figures of a closing record are those of the whole run.
    const { closing } = batch;
    const ending = closing && { seconds: closing.seconds, exitCode: closing.exitCode, signal: closing.signal };
    // The rows of a life are laid end to end from its start, so that moves to where the kept ones begin.
    const lives = batch.lives?.map((life) => ({
      ...life,
      startMs: life.startMs + 1000 * (this.#secondsBefore.get(lifeKey(batch, life)) ?? 0),
    }));
    return { ...narrowed, lives, closing: ending, excerpt: true };
  }

  /** Call it after the last batch. */
  notices(): string[] {
    const amount = ({ calls, bytes }: { calls: number; bytes: number }): string =>
      `${plural(calls, 'call')} and ${formatBytes(bytes)}`;
    const { byTime, byPath } = this.#leftOut;
    if (!this.#hasMatch && byPath.calls > 0) {
      const message = '--path and --exclude leave no file: `iofs report` without them lists the files';
      throw new IofsError('no-matching-file', message, { exitCode: EXIT_USAGE });
    }
    const unnamed =
      this.#unnamedCalls > 0 &&
      `Among those are ${plural(this.#unnamedCalls, 'call')} whose file the profile does not name.`;
    const paths = [
      `Narrowed by path, which leaves out ${amount(byPath)}.`,
      unnamed,
      'The findings and the verdict are about the rest. The profile is too coarse to narrow run and processor times,',
      'which stay whole, and latencies and sizes, which lack the intervals that had calls on other files too.',
    ];
    return [
      ...(this.hasSpan ? [`${this.#spanInWords()}, which leaves out ${amount(byTime)}.`] : []),
      ...(this.#keeps ? [paths.filter(Boolean).join(' ')] : []),
    ];
  }

  #spanInWords(): string {
    const [from, to] = [this.#kept.fromMs, this.#kept.toMs].map((ms) => (ms - this.#originMs) / 1000);
    if (from === Infinity) {
      const length = formatSeconds(Math.max(0, this.#endMs - this.#originMs) / 1000);
      const message = `no interval lies between --from and --to: the job's profiles cover ${length}`;
      throw new IofsError('empty-span', message, { exitCode: EXIT_USAGE });
    }
    const isWider = from! < (this.#narrowing.from ?? 0) || to! > (this.#narrowing.to ?? Infinity);
    const span = `from ${Number(from!.toFixed(2))} s to ${Number(to!.toFixed(2))} s`;
    return `Narrowed to the time ${span}${isWider ? ' (the profile is too coarse to cut within an interval)' : ''}`;
  }

  #byPath(batch: Batch, keeps: (path: string) => boolean, fresh: Set<Scope>): Batch {
    const scopes = batch.scopes.map((scope) => {
      const names = lastNames(scope);
      const files = scope.files.filter(({ path }) => path !== null && keeps(renamed(path, names)));
      this.#hasMatch ||= files.length > 0;
      const narrowed = narrowScope(scope, files);
      if (!fresh.has(scope)) return narrowed;
      this.#leaveOut('byPath', callsIn(scope) - callsIn(narrowed), bytesIn(scope) - bytesIn(narrowed));
      const others = combineTransfers(seenOf(scope), seenOf(narrowed), -1);
      const earlier = this.#otherTransfers.get(batch.agent.id);
      this.#otherTransfers.set(batch.agent.id, earlier ? combineTransfers(earlier, others, 1) : others);
      const named = emptyActivity();
      for (const file of scope.files) if (file.path !== null) addSparseActivity(named, file);
      this.#unnamedCalls += Math.max(0, callsIn(scope) - allCallsOf(named));
      return narrowed;
    });
    const only = <Row extends { path: string | null }>(rows: Row[] | undefined): Row[] | undefined =>
      rows?.filter(({ path }) => path !== null && keeps(path));
    const { layers, sites, stripes, mappings } = batch;
    const details = { layers: only(layers), sites: only(sites), stripes: only(stripes), mappings: only(mappings) };
    return { ...batch, ...details, scopes, closing: this.#closingByPath(batch, keeps) };
  }

  /** The kernel's count is of all files. What was seen and then left out must not pass for I/O that was not seen. */
  #closingByPath({ agent, closing }: Batch, keeps: (path: string) => boolean): Closing | undefined {
    if (!closing?.unwatched) return closing;
    const { unwatched } = closing;
    const others = this.#otherTransfers.get(agent.id);
    const all = unwatched.all && others ? combineTransfers(unwatched.all, others, -1) : unwatched.all;
    const places = unwatched.places.filter(({ how, path }) => how !== 'raw' || keeps(path));
    return { ...closing, unwatched: { ...unwatched, all, places } };
  }

  #noteLivesBefore(batch: Batch): void {
    if (!this.#isFresh(batch)) return;
    for (const life of batch.lives ?? []) {
      const key = lifeKey(batch, life);
      if (life.ended) this.#secondsBefore.delete(key);
      else this.#secondsBefore.set(key, (this.#secondsBefore.get(key) ?? 0) + life.seconds);
    }
  }

  #leaveOut(why: 'byTime' | 'byPath', calls: number, bytes: number): void {
    this.#leftOut[why].calls += calls;
    this.#leftOut[why].bytes += bytes;
  }

  #isFresh({ agent, sequence }: Batch, scope?: Scope): boolean {
    const key = [agent.id, scope?.mount, scope?.user, scope?.job].join('\0');
    if (!this.#seen.has(key)) this.#seen.set(key, new SequenceSet());
    return this.#seen.get(key)!.add(sequence);
  }
}
