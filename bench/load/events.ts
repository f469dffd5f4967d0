/** Streams of events, as an engine records them. */
import type { Recorder } from '@iofs-ts/agent/events/recorder';
import { Op } from '@iofs-ts/core/operations';

/** Returns what records event number `index`. */
export type Load = (recorder: Recorder) => (index: number) => void;

const BLOCK_BYTES = 4096;
/** 4 GiB. */
const BLOCK_BITS = 20;
const CALL_MS = 0.002;
const uid = process.getuid!();

function record(recorder: Recorder, path: Buffer, operation: number, block: number): void {
  const nowMs = performance.now();
  recorder.caller(process.pid, uid);
  recorder.setPath(path, 0, path.length);
  if (operation !== Op.read && operation !== Op.write) recorder.call(operation, nowMs - CALL_MS, nowMs, 0);
  else recorder.transfer(operation, nowMs - CALL_MS, nowMs, BLOCK_BYTES, 3, block * BLOCK_BYTES, BLOCK_BYTES);
}

function scatter(index: number): number {
  const mixed = Math.imul(index, 0x9e3779b1);
  return Math.imul(mixed ^ (mixed >>> 15), 0x85ebca6b) >>> (32 - BLOCK_BITS);
}

function oneFile(operation: number, blockOf: (index: number) => number): Load {
  const path = Buffer.from('run/output/field.dat');
  return (recorder) => (index) => record(recorder, path, operation, blockOf(index));
}

/** No two records touch and no bitmap fits them, so each is searched for: the dearest kind of write. */
const scatteredWrites: Load = (recorder) => {
  const paths = Array.from({ length: 8 }, (_, file) => Buffer.from(`run/table-${file}.db`));
  return (index) => record(recorder, paths[(index >> 6) & 7]!, Op.write, (scatter(index) >> 7) * (3 + 1 / BLOCK_BYTES));
};

/** Every file is new, and is reached through two directories. */
const smallFiles: Load = (recorder) => {
  const file = Buffer.from('train/images/00000000.jpg');
  const calls = [Op.lookup, Op.open, Op.getattr, Op.read, Op.flush, Op.release];
  const steps: [Buffer, number][] = [
    [Buffer.from('train'), Op.lookup],
    [Buffer.from('train/images'), Op.lookup],
    ...calls.map((operation): [Buffer, number] => [file, operation]),
  ];
  return (index) => {
    if (index % steps.length === 0) file.write(index.toString(16).padStart(8, '0'), 'train/images/'.length);
    const step = steps[index % steps.length]!;
    record(recorder, step[0], step[1], 0);
  };
};

export const LOADS: Record<string, Load> = {
  'sequential-reads': oneFile(Op.read, (index) => index),
  'random-writes': oneFile(Op.write, scatter),
  'random-reads': oneFile(Op.read, scatter),
  'scattered-writes': scatteredWrites,
  'small-files': smallFiles,
};
