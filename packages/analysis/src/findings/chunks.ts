/** What a profile shows of a file's chunks, and the advice on them that follows, with its numbers. */
import type { Direction } from '@iofs-ts/core/batch';
import { widerChunking, type Chunking } from '@iofs-ts/core/details';
import type { FileSummary, Totals } from '../summary.ts';
import type { LayerCalls } from '../summary/details.ts';
import type { AdviceByToolkit, Wording } from './rule.ts';
import { isNetcdfName } from './toolkits.ts';

const MIB = 1024 * 1024;
/** A cache holds the whole dataset up to this size, which works in whatever order the slices come. */
const AMPLE_CACHE_BYTES = 256 * MIB;
/** HDF5 finds a cached chunk by its hash, and evicts it on a collision. Its manual asks for this many slots a chunk. */
const SLOTS_PER_CHUNK = 100;
const MAX_SLOTS = 2_000_000;
/** New chunks are made this large, unless a slice would then still move this part of what it moves now. */
const NEW_CHUNK = { bytes: MIB, leastBytes: 16 * 1024, mostShare: 1 / 16 };
/** A name that needs no quoting in a shell, and has none of the separators of `h5repack` and `nccopy`. */
const PLAIN_NAME = /^\/\w[\w/-]*$/;

export function product(numbers: number[]): number {
  return numbers.reduce((all, number) => all * number, 1);
}

export function bytesOfChunk({ chunk, elementBytes }: Chunking): number {
  return product(chunk) * elementBytes;
}

/** Profiles of version 1.0 have no shapes, but tell of partial and filtered chunks. */
function isChunked({ chunking, partial, filtered }: LayerCalls): boolean {
  return chunking !== undefined || partial > 0 || filtered;
}

/** The calls on chunked datasets in these files: none if they have no chunks, and `undefined` if that cannot be told. */
function chunkedCallsOf(files: FileSummary[], { layerCalls = [], engine }: Totals): LayerCalls[] | undefined {
  const paths = new Set(files.map(({ path }) => path));
  const calls = layerCalls.filter(({ layer, path }) => layer === 'hdf5' && paths.has(path));
  // A netCDF file that was used without HDF5 has the classic format.
  const isClassic = engine === 'preload' && files.every(({ path }) => isNetcdfName(path));
  return calls.length > 0 || isClassic ? calls.filter(isChunked) : undefined;
}

function nextPrime(least: number): number {
  const isPrime = (number: number): boolean => {
    for (let divisor = 2; divisor * divisor <= number; divisor++) if (number % divisor === 0) return false;
    return true;
  };
  let number = Math.ceil(least);
  while (!isPrime(number)) number++;
  return number;
}

/** A cache for one dataset. It is rounded up, since one that is a byte too small evicts every chunk before its next use. */
function cacheFor(calls: LayerCalls[]): { bytes: number; slots: number } {
  const needs = calls.map(({ chunking, chunkBytes, partial }) => {
    if (!chunking?.widestSlice)
      return { bytes: Math.max(AMPLE_CACHE_BYTES, (2 * chunkBytes) / (partial || 1)), chunks: 1000 };
    const { extent, chunks: touched } = chunking.widestSlice;
    const all = product(extent.map((length, axis) => Math.ceil(length / chunking.chunk[axis]!)));
    const chunks = Math.max(touched, Math.min(all, Math.floor(AMPLE_CACHE_BYTES / bytesOfChunk(chunking))));
    return { bytes: chunks * bytesOfChunk(chunking), chunks };
  });
  const most = (of: 'bytes' | 'chunks'): number => needs.reduce((top, need) => Math.max(top, need[of]), 0);
  const bytes = Math.ceil((most('bytes') || AMPLE_CACHE_BYTES) / MIB) * MIB;
  return { bytes, slots: nextPrime(Math.min(MAX_SLOTS, SLOTS_PER_CHUNK * Math.max(10, most('chunks')))) };
}

/** How to set that cache, in each toolkit. `lead` says why. `calls` is empty where the chunks are not known. */
export function cacheAdvice(lead: string, calls: LayerCalls[]): AdviceByToolkit {
  const { bytes, slots } = cacheFor(calls);
  return {
    HDF5: `${lead}: \`H5Pset_chunk_cache(dapl, ${slots}, ${bytes}, 0.75)\`.`,
    h5py: `${lead}: \`h5py.File(path, rdcc_nbytes=${bytes}, rdcc_nslots=${slots})\`.`,
    netCDF: `${lead}: \`nc_set_var_chunk_cache(ncid, varid, ${bytes}, ${slots}, 0.75)\`.`,
    netCDF4: `${lead}: \`variable.set_var_chunk_cache(${bytes}, ${slots})\`.`,
    NCO: `${lead}: \`--cnk_csh ${bytes}\`.`,
  };
}

/** A shape that holds the slice, or an even part of a large one. The axes that the slice leaves short grow by turns. */
function shapeFor(chunking: Chunking, { extent, shape, chunks }: NonNullable<Chunking['widestSlice']>): number[] {
  const { bytes, leastBytes, mostShare } = NEW_CHUNK;
  const wantedBytes = Math.max(leastBytes, Math.min(bytes, mostShare * chunks * bytesOfChunk(chunking)));
  const [better, elements] = [[...shape], Math.max(1, wantedBytes / chunking.elementBytes)];
  while (product(better) > 4 * elements) {
    const longest = better.indexOf(Math.max(...better));
    better[longest] = Math.ceil(better[longest]! / 2);
  }
  while (2 * product(better) <= elements) {
    const short = better.map((length, axis) => (length < extent[axis]! ? length : Infinity));
    if (Math.min(...short) === Infinity) break;
    const axis = short.lastIndexOf(Math.min(...short));
    better[axis] = Math.min(extent[axis]!, 2 * better[axis]!);
  }
  return better;
}

/** The shape for the dataset whose slices cross the most chunks, and the commands that copy a file into it. */
export function rechunking(calls: LayerCalls[]): { shape: number[]; commands: AdviceByToolkit } | undefined {
  const chunking = calls.map((row) => row.chunking).reduce(widerChunking, undefined);
  if (!chunking?.widestSlice) return undefined;
  const shape = shapeFor(chunking, chunking.widestSlice);
  const { dataset = '' } = calls.find((row) => row.chunking === chunking)!;
  const name = PLAIN_NAME.test(dataset) ? dataset : 'NAME';
  // `nccopy` refuses the slash before a variable of the root group.
  const variable = name.replace(/^\/(?=[^/]+$)/, '');
  const lead = 'Copy the file once into chunks that fit the slices';
  // With less cache than a slice crosses, `nccopy` unpacks the old chunks again for each new one.
  const { bytes, slots } = cacheFor(calls);
  const commands = {
    HDF5: `${lead}: \`h5repack -l ${name}:CHUNK=${shape.join('x')} OLD NEW\`.`,
    netCDF: `${lead}: \`nccopy -c ${variable}:${shape.join(',')} -h ${bytes} -e ${slots} OLD NEW\`.`,
  };
  return { shape, commands };
}

const ON_CHUNKS = {
  read: 'each slice reads and unpacks whole chunks again. Make the chunk cache hold them',
  write: 'a write to a part of a chunk saves all of it again. Write whole chunks, or make the chunk cache hold them',
};

/**
 * The advice of a rule on system calls, for HDF5 and netCDF files whose chunks may be the cause. It is certain where
 * chunks were seen, absent where the files have none, and conditional where the engine cannot tell.
 */
export function withChunkAdvice(base: Wording, files: FileSummary[], direction: Direction, totals: Totals): Wording {
  const calls = chunkedCallsOf(files, totals);
  if (calls?.length === 0) return base;
  const lead = `${calls ? 'The data is in chunks, and' : 'If the data is in chunks,'} ${ON_CHUNKS[direction]}`;
  const { NCO, ...inCode } = cacheAdvice(lead, calls ?? []);
  const adviceFor = { ...base.adviceFor };
  for (const [toolkit, text] of Object.entries(inCode) as [keyof typeof inCode, string][]) {
    adviceFor[toolkit] = calls ? text : `${adviceFor[toolkit] ?? base.advice} ${text}`;
  }
  return { ...base, adviceFor, withoutCode: { ...base.withoutCode, NCO, ...rechunking(calls ?? [])?.commands } };
}

/** Hints for `withChunkHints`, where the calls are small. */
export const LARGER_CHUNKS: AdviceByToolkit = {
  HDF5: 'make them about 1 MiB (`H5Pset_chunk`).',
  h5py: 'make them about 1 MiB (`chunks=`).',
  netCDF: 'make them about 1 MiB (`nc_def_var_chunking`).',
  netCDF4: 'make them about 1 MiB (`chunksizes=`).',
};

/** Adds a sentence on chunks to the advice for each toolkit, unless the files are known to have none. */
export function withChunkHints(base: Wording, hints: AdviceByToolkit, files: FileSummary[], totals: Totals): Wording {
  const calls = chunkedCallsOf(files, totals);
  if (calls?.length === 0) return base;
  const lead = calls ? 'The data is in chunks:' : 'If the data is in chunks,';
  const adviceFor = { ...base.adviceFor };
  for (const [toolkit, hint] of Object.entries(hints) as [keyof AdviceByToolkit, string][]) {
    adviceFor[toolkit] = `${adviceFor[toolkit] ?? base.advice} ${lead} ${hint}`;
  }
  const otherwise = {
    HDF5: 'If the data is in small chunks, copy it into larger ones with `h5repack -l CHUNK=…`.',
    netCDF: 'If the data is in small chunks, copy it into larger ones with `nccopy -c`.',
  };
  const commands = rechunking(calls ?? [])?.commands ?? otherwise;
  const isInput = files.every(({ write }) => write.count === 0);
  return { ...base, adviceFor, withoutCode: { ...base.withoutCode, ...(isInput && commands) } };
}
