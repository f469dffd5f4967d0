/** Takes over what ended processes left in a spool directory, where it was meant for one of our destinations. */
import { open, rename, unlink } from 'node:fs/promises';
import { describeError, errorCode } from '@iofs-ts/core/errors';
import type { DeliveryLog } from '../options.ts';
import { isAbandoned, listSegments, segmentPath, type SegmentName } from './owner.ts';
import { isSameDestination, readHeader, salvage, type DestinationNames } from './segment-format.ts';
import { SpoolSegment } from './segment.ts';

/** A segment that nobody sends is removed after this long, or those of an abandoned destination would stay for ever. */
const UNCLAIMED_DAYS = 30;
const DAY_MS = 86_400_000;

export interface Adopter {
  directory: string;
  owner: string;
  destinations: DestinationNames[];
  leaseMs: number;
  log: DeliveryLog;
}

type SegmentState = 'ours' | 'theirs' | 'expired' | 'empty' | 'headless';

async function examine(path: string, destinations: DestinationNames[]): Promise<SegmentState> {
  const file = await open(path, 'r');
  try {
    const { size, mtimeMs } = await file.stat();
    const header = readHeader(file.fd);
    if (!header) return salvage(file.fd).next().done ? 'empty' : 'headless';
    const waiting = header.destinations.filter((_, at) => header.positions[at]! < size);
    // A segment that every destination has received is taken over too, so that it gets removed.
    const wanted = (theirs: DestinationNames): boolean => destinations.some((ours) => isSameDestination(ours, theirs));
    if (waiting.length === 0 || waiting.some(wanted)) return 'ours';
    return Date.now() - mtimeMs > UNCLAIMED_DAYS * DAY_MS ? 'expired' : 'theirs';
  } finally {
    await file.close();
  }
}

async function adopt(
  { directory, owner, destinations, log }: Adopter,
  name: SegmentName,
): Promise<SpoolSegment | undefined> {
  const path = segmentPath(directory, name);
  const state = await examine(path, destinations);
  if (state === 'empty' || state === 'expired') await unlink(path);
  if (state === 'expired') log.warn(`removed ${path}: nobody has sent it in ${UNCLAIMED_DAYS} days`);
  if (state === 'headless') {
    await rename(path, `${path}.damaged`);
    log.warn(`${path}.damaged no longer says where it should go: give it to \`iofs push\`, or remove it`);
  }
  if (state !== 'ours') return undefined;
  // The segment is read after the rename. A former owner that still lives then notices, and writes its batches elsewhere.
  const renamed = { id: name.id, owner };
  await rename(path, segmentPath(directory, renamed));
  const segment = await SpoolSegment.inspect(directory, renamed);
  await segment?.touch();
  if (segment?.damagedBytes) log.warn(`passed over ${segment.damagedBytes} torn or damaged bytes in ${path}`);
  return segment;
}

/** Oldest first. No file, whatever is wrong with it, keeps the others from being adopted. */
export async function* adoptSegments(adopter: Adopter): AsyncGenerator<SpoolSegment> {
  const { directory, owner, leaseMs, log } = adopter;
  for (const name of await listSegments(directory)) {
    try {
      const free = name.owner !== owner && (await isAbandoned(directory, name, leaseMs));
      const segment = free ? await adopt(adopter, name) : undefined;
      if (segment) yield segment;
    } catch (error) {
      // Another agent was quicker, or the file is another user's.
      if (errorCode(error) === 'ENOENT' || errorCode(error) === 'EACCES') continue;
      log.warn(`cannot take over ${segmentPath(directory, name)}: ${describeError(error)}`);
    }
  }
}
