/** Adds up the sampled calls by stack, and hands them over once their lines are known. */
import { constants } from 'node:os';
import { SMALL_ACCESS_BYTES } from '@iofs-ts/core/batch';
import type { Frame, SiteRow } from '@iofs-ts/core/details';
import { OPERATIONS } from '@iofs-ts/core/operations';
import { LAYER_OPERATIONS } from '@iofs-ts/probe/layer-operations';
import { KINDS } from '@iofs-ts/probe/layout';
import { parseStack, type NativeFrame, type PythonFrame, type Sample } from './stack-sample.ts';
import { isLibraryObject, ownFrames } from './own-code.ts';
import { Symbolizer } from './symbolizer.ts';

const MAX_STACKS = 2048;
const MAX_FILES_PER_STACK = 16;
const MAX_ROWS_PER_BATCH = 512;
/** Stacks take much room, so their rows go into a batch only this often. */
const BATCH_EVERY_MS = 10_000;
/** How long addr2line may still take once the program has ended. */
const PATIENCE_MS = 10_000;
/** A stack with fewer calls and less time than this is in no finding, and is not worth a run of addr2line. */
const WORTH = { count: 16, seconds: 0.02 };

type Figures = Omit<SiteRow, 'stack'>;

interface Stack {
  native: NativeFrame[];
  python: PythonFrame[];
  /** Its calls and their time, since the stack was first seen. */
  count: number;
  seconds: number;
  failed: boolean;
  /** Not yet handed over, by operation and file. */
  rows: Map<number, Figures>;
  own?: Frame[];
}

function addSample(row: Figures, { weight, result, seconds, jumped }: Sample): void {
  if (jumped) row.jumps += weight;
  row.samples++;
  row.count += weight;
  row.seconds += weight * seconds;
  row.maxSeconds = Math.max(row.maxSeconds, seconds);
  if (result === -constants.errno.ENOENT) row.missing += weight;
  else if (result < 0) row.errors += weight;
  else row.bytes = Math.min(row.bytes + weight * result, Number.MAX_SAFE_INTEGER);
  if (result > 0 && result < SMALL_ACCESS_BYTES) row.small += weight;
}

function rowOf({ rows }: Stack, sample: Sample, operation: string): Figures {
  const ownKey = sample.fileKey * 256 + sample.kind;
  const hasRoom = rows.size < MAX_FILES_PER_STACK;
  let row = rows.get(ownKey) ?? (hasRoom ? undefined : rows.get(sample.kind));
  if (!row) {
    const path = hasRoom ? sample.readPath() : null;
    const counts = { samples: 0, count: 0, small: 0, jumps: 0, missing: 0, errors: 0 };
    row = { operation, path, ...counts, bytes: 0, seconds: 0, maxSeconds: 0 };
    rows.set(hasRoom ? ownKey : sample.kind, row);
  }
  return row;
}

export class SiteRows {
  readonly #symbolizer = new Symbolizer();
  readonly #stacks = new Map<number, Stack>();
  #nextBatchMs = 0;
  /** Once any stack has the user's own code, the other stacks are handed over too: a site's share is of all calls. */
  #hasOwnCode = false;

  add(sample: Sample): void {
    const { kind } = sample;
    const operation = kind >= KINDS.LAYER ? LAYER_OPERATIONS[kind - KINDS.LAYER] : OPERATIONS[kind]?.name;
    if (!operation) return;
    const stack = this.#stacks.get(sample.stackKey) ?? this.#admit(sample);
    stack.count += sample.weight;
    stack.seconds += sample.weight * sample.seconds;
    const row = rowOf(stack, sample, operation);
    addSample(row, sample);
    stack.failed ||= row.errors > 0;
  }

  take(last: boolean): SiteRow[] | undefined {
    const waiting = [...this.#stacks.values()].filter(
      ({ rows, count, seconds, failed }) =>
        rows.size > 0 && (failed || count >= WORTH.count || seconds >= WORTH.seconds),
    );
    for (const stack of waiting) this.#resolve(stack);
    if (last) this.#symbolizer.finish(PATIENCE_MS);
    else this.#symbolizer.advance();
    if (!last && performance.now() < this.#nextBatchMs) return undefined;
    const resolved = waiting.filter((stack) => this.#resolve(stack));
    const isOwn = ({ own }: Stack): number => Number(own!.length > 0);
    this.#hasOwnCode ||= resolved.some(isOwn);
    const rows: SiteRow[] = [];
    for (const stack of resolved.sort((a, b) => isOwn(b) - isOwn(a) || b.count - a.count)) {
      if (rows.length >= MAX_ROWS_PER_BATCH) break;
      if (this.#hasOwnCode) for (const row of stack.rows.values()) rows.push({ stack: stack.own!, ...row });
      stack.rows.clear();
    }
    if (rows.length === 0) return undefined;
    this.#nextBatchMs = performance.now() + BATCH_EVERY_MS;
    return rows;
  }

  #resolve(stack: Stack): Frame[] | undefined {
    if (stack.own) return stack.own;
    const frames = stack.native.map((frame) => this.#symbolizer.framesAt(frame));
    if (frames.every((known) => known !== undefined)) stack.own = ownFrames(frames.flat(), stack.python);
    return stack.own;
  }

  #admit(sample: Sample): Stack {
    if (this.#stacks.size >= MAX_STACKS) {
      const pending = ([, { rows, count }]: [number, Stack]): number => (rows.size > 0 ? count : 0);
      const lighter = [...this.#stacks].sort((a, b) => pending(a) - pending(b)).slice(0, MAX_STACKS / 2);
      for (const [key] of lighter) this.#stacks.delete(key);
    }
    const { native: all, python } = parseStack(sample.readStack());
    const native = all.filter(({ object }) => !isLibraryObject(object));
    for (const frame of native) this.#symbolizer.meet(frame);
    const stack = { native, python, count: 0, seconds: 0, failed: false, rows: new Map<number, Figures>() };
    this.#stacks.set(sample.stackKey, stack);
    return stack;
  }
}
