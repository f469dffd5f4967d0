// Takes Darshan's logs apart and puts them together, by the offsets of its headers and not by the reader's tables.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { deflateSync, inflateSync } from 'node:zlib';
import { LAYOUTS } from '@iofs-ts/analysis/darshan/format/counters';
import { summarize } from '@iofs-ts/analysis/load/summarize';
import { scratch } from '../../../test/support/scratch.ts';

const HEADERS = {
  3.21: { flags: 20, names: 24, slots: 16, jobWords: 5 },
  3.41: { flags: 24, names: 32, slots: 64, jobWords: 7 },
};
/** In format 3.41: each module's slot and newest version. */
export const MODULES = { POSIX: [1, 4], MPIIO: [2, 3], LUSTRE: [8, 2], STDIO: [9, 2], HEATMAP: [15, 1] };

export const fixture = (name) => join(import.meta.dirname, `fixtures/darshan/${name}.darshan`);

export function words(...values) {
  return Buffer.from(BigInt64Array.from(values, BigInt).buffer);
}

function inflateAll(bytes) {
  if (bytes.length === 0) return bytes;
  const { buffer, engine } = inflateSync(bytes, { info: true });
  return Buffer.concat([buffer, inflateAll(bytes.subarray(engine.bytesWritten))]);
}

export function unpack(path) {
  const bytes = readFileSync(path);
  const format = bytes.toString('latin1', 0, 4);
  const { names, slots } = HEADERS[format];
  const number = (at) => Number(bytes.readBigInt64LE(at));
  const region = (at) => inflateAll(bytes.subarray(number(at), number(at) + number(at + 8)));
  const versions = names + 16 * (slots + 1);
  const modules = Array.from({ length: slots }, (_, slot) => ({
    slot,
    version: bytes.readUInt32LE(versions + 4 * slot),
    data: region(names + 16 * (slot + 1)),
  })).filter(({ data }) => data.length > 0);
  const job = inflateAll(bytes.subarray(versions + 4 * slots, number(names)));
  return { format, job, names: region(names), modules };
}

function swapNames(names) {
  for (let at = 0; at < names.length; at = names.indexOf(0, at + 8) + 1) names.subarray(at, at + 8).swap64();
}

/** A module's `packed` stands for its compressed `data`. */
export function pack({ format, job, names, modules }, { bigEndian = false, compression = 0 } = {}) {
  const places = HEADERS[format];
  const versions = places.names + 16 * (places.slots + 1);
  const header = Buffer.alloc(versions + 4 * places.slots);
  const put = (at, value, size = 8) => {
    const field = words(value).subarray(0, size);
    header.set(bigEndian ? field.toReversed() : field, at);
  };
  const stored = (data, swap) => {
    const copy = Buffer.from(data);
    if (bigEndian) swap(copy);
    return compression === 0 ? deflateSync(copy) : copy;
  };
  header.write(format);
  put(8, 6_567_223);
  header[16] = compression;
  const flags = modules.reduce((all, { slot, partial }) => all + (partial ? 2 ** slot : 0), 0);
  put(places.flags, flags, places.names - places.flags);
  const parts = [header, stored(job, (copy) => copy.subarray(0, 8 * places.jobWords).swap64())];
  const add = (at, bytes) => {
    put(at, Buffer.concat(parts).length);
    put(at + 8, bytes.length);
    parts.push(bytes);
  };
  add(places.names, stored(names, swapNames));
  for (const { slot, version, data, packed } of modules) {
    add(places.names + 16 * (slot + 1), packed ?? stored(data, (copy) => copy.swap64()));
    put(versions + 4 * slot, version, 4);
  }
  return Buffer.concat(parts);
}

/** A log of format 3.41 whose records are `{ path, rank, ...counters }`. Lustre's are `{ path, parts }`. */
export function madeUp({ ranks = 1, seconds = 100, command = 'app', ...records }) {
  const paths = [...new Set(Object.values(records).flatMap((some) => some.map(({ path }) => path)))];
  const bytesOf = (module, { path, rank = -1, parts, ...counters }) => {
    const head = words(paths.indexOf(path) + 1, rank);
    if (module === 'LUSTRE') {
      const servers = parts.flatMap(({ count, targets = Array(count).fill(7) }) => targets);
      const layouts = parts.flatMap(({ count, from = 0 }) => [2 ** 20, count, 0, 0, from, -1, 0, 0, 0]);
      return Buffer.concat([head, words(parts.length, servers.length, ...layouts, ...servers)]);
    }
    const { bytes, offsets } = LAYOUTS[module].at(-1);
    const record = Buffer.concat([head], bytes);
    for (const [name, value] of Object.entries(counters)) {
      if (!offsets.has(name)) throw new Error(`${module} has no ${name}`);
      if (name.startsWith('F_')) record.writeDoubleLE(value, offsets.get(name));
      else record.set(words(value), offsets.get(name));
    }
    return record;
  };
  return {
    format: '3.41',
    job: Buffer.concat([
      words(1000, 1.7e9, 0, 1.7e9 + seconds, 0, ranks, 4711),
      Buffer.alloc(1024),
      Buffer.from(command),
    ]),
    names: Buffer.concat(paths.flatMap((path, at) => [words(at + 1), Buffer.from(`${path}\0`)])),
    modules: Object.entries(records).map(([module, some]) => ({
      slot: MODULES[module][0],
      version: MODULES[module][1],
      data: Buffer.concat(some.map((record) => bytesOf(module, record))),
    })),
  };
}

export function stored(bytes, name = 'made-up.darshan') {
  const path = join(scratch(), name);
  writeFileSync(path, bytes);
  return path;
}

export const summaryOf = (...paths) => summarize(paths);
export const summaryOfMadeUp = (job) => summaryOf(stored(pack(madeUp(job))));
