/** The bytes of a log in the newest format, little-endian, with POSIX and MPI-IO records and a heatmap. */
import { deflateSync } from 'node:zlib';
import { LAYOUTS, type RecordLayout } from './counters.ts';
import {
  COMPRESSION,
  FORMATS,
  HEADER,
  JOB_BYTES,
  JOB_METADATA_BYTES,
  MAGIC,
  placesOf,
  UNKNOWN,
  WORD,
} from './layout.ts';
import type { DarshanJob } from './read.ts';
import { HEAT_POINTER_BYTES, type HeatRow } from './records.ts';

const VERSION = '3.41';
const FORMAT = FORMATS[VERSION]!;
const HEATMAP_VERSION = 1;

/** By Darshan's names. One that is absent, or NaN, was not measured. */
export type Counters = Record<string, number>;

export interface RecordToWrite {
  id: bigint;
  rank: number;
  counters: Counters;
}

export interface LogToWrite {
  job: DarshanJob & { end: number };
  names: Map<bigint, string>;
  records: Record<'POSIX' | 'MPIIO', RecordToWrite[]>;
  heat: HeatRow[];
}

function integers(values: number[]): Buffer {
  const bytes = Buffer.alloc(WORD * values.length);
  values.forEach((value, at) => bytes.writeBigInt64LE(BigInt(Math.round(value)), WORD * at));
  return bytes;
}

function idBytes(id: bigint): Buffer {
  const bytes = Buffer.alloc(WORD);
  bytes.writeBigUInt64LE(id);
  return bytes;
}

/** The lines that fit, before the zero that ends them. */
function textOf(lines: string[], room: number): Buffer {
  let text = '';
  for (const line of lines) if (Buffer.byteLength(text + line) < room) text += line;
  return Buffer.from(`${text}\0`);
}

function jobBytes(job: LogToWrite['job']): Buffer {
  const fields: Counters = { uid: job.uid, ranks: job.ranks, id: job.id };
  for (const edge of ['start', 'end'] as const) {
    const microseconds = Math.round(job[edge] * 1e6);
    fields[edge] = Math.floor(microseconds / 1e6);
    fields[`${edge}Nanoseconds`] = (microseconds % 1e6) * 1000;
  }
  const numbers = integers(FORMAT.job.map((name) => fields[name]!));
  const metadata = Buffer.alloc(JOB_METADATA_BYTES);
  textOf(
    [...job.metadata].map(([key, value]) => `${key}=${value}\n`),
    metadata.length,
  ).copy(metadata);
  // Darshan's tools end a mount's path at a blank, and a command at a new line.
  const mounts = job.mounts.filter(({ path }) => /^\S+$/.test(path)).map(({ type, path }) => `\n${type}\t${path}`);
  const rest = textOf([job.command.replaceAll('\n', ' '), ...mounts], JOB_BYTES - numbers.length - metadata.length);
  return Buffer.concat([numbers, metadata, rest]);
}

function recordBytes(layout: RecordLayout, { id, rank, counters }: RecordToWrite): Buffer {
  const bytes = Buffer.concat([idBytes(id), integers([rank])], layout.bytes);
  for (const [name, offset] of layout.offsets) {
    const value = Number.isFinite(counters[name]) ? counters[name]! : UNKNOWN;
    if (name.startsWith('F_')) bytes.writeDoubleLE(value, offset);
    // A sparse file may end at the last offset that there is, which a float rounds up.
    else bytes.writeBigInt64LE(value < 2 ** 63 ? BigInt(Math.round(value)) : 2n ** 63n - 1n, offset);
  }
  return bytes;
}

function heatBytes({ id, rank, binSeconds, read, write }: HeatRow): Buffer {
  const width = Buffer.alloc(WORD);
  width.writeDoubleLE(binSeconds);
  const head = [idBytes(id), integers([rank]), width, integers([read.length]), Buffer.alloc(HEAT_POINTER_BYTES)];
  return Buffer.concat([...head, integers(write), integers(read)]);
}

export function encodeDarshanLog({ job, names, records, heat }: LogToWrite): Buffer {
  const places = placesOf(FORMAT);
  const header = Buffer.alloc(places.end);
  header.write(VERSION, HEADER.version);
  header.writeBigUInt64LE(MAGIC, HEADER.magic);
  header[HEADER.compression] = COMPRESSION.zlib;
  const parts = [header, deflateSync(jobBytes(job))];
  let offset = header.length + parts[1]!.length;
  const addRegion = (place: number, pieces: Buffer[]): void => {
    const packed = deflateSync(Buffer.concat(pieces));
    integers([offset, packed.length]).copy(header, place);
    parts.push(packed);
    offset += packed.length;
  };
  addRegion(
    places.names,
    [...names].flatMap(([id, name]) => [idBytes(id), Buffer.from(`${name}\0`)]),
  );
  const newest = (module: 'POSIX' | 'MPIIO'): [number, number, Buffer[]] => [
    FORMAT.slots[module]!,
    LAYOUTS[module].length,
    records[module].map((record) => recordBytes(LAYOUTS[module].at(-1)!, record)),
  ];
  const modules = [
    newest('POSIX'),
    newest('MPIIO'),
    [FORMAT.slots.HEATMAP!, HEATMAP_VERSION, heat.map(heatBytes)],
  ] as const;
  for (const [slot, version, pieces] of modules.filter(([, , some]) => some.length > 0)) {
    addRegion(places.region(slot), pieces);
    header.writeUInt32LE(version, places.version(slot));
  }
  return Buffer.concat(parts);
}
