/** Takes over what ended processes left in a spool directory, where it was meant for one of our destinations. */
import { open, rename, unlink } from 'node:fs/promises';
import { describeError, errorCode } from '@iofs-ts/core/errors';
import type { DeliveryLog } from '../options.ts';
import { isAbandoned, listSegments, segmentPath, type SegmentName } from './owner.ts';
import { isSameDestination, readHeader, salvage, type Destination } from './segment-format.ts';
import { Segment } from './segment.ts';

/** Nothing else limits what is left for a destination that is never used again. */
const UNCLAIMED_DAYS = 30;
const DAY_MS = 86_400_000;

export interface Adopter {
  directory: string;
  owner: string;
  destinations: Destination[];
  leaseMs: number;
  log: DeliveryLog;
}

type Finding = 'ours' | 'theirs' | 'expired' | 'empty' | 'headless';

async function examine(path: string, destinations: Destination[]): Promise<Finding> {
  const file = await open(path, 'r');
  try {
    const { size, mtimeMs } = await file.stat();
    const header = readHeader(file.fd);
    if (!header) return salvage(file.fd).next().done ? 'empty' : 'headless';
    const waiting = header.destinations.filter((_, at) => header.positions[at]! < size);
    // With nobody waiting, it is taken over only to be removed.
    const wanted = (theirs: Destination): boolean => destinations.some((ours) => isSameDestination(ours, theirs));
    if (waiting.length === 0 || waiting.some(wanted)) return 'ours';
    return Date.now() - mtimeMs > UNCLAIMED_DAYS * DAY_MS ? 'expired' : 'theirs';
  } finally {
    await file.close();
  }
}

async function adopt(
  { directory, owner, destinations, log }: Adopter,
  name: SegmentName,
): Promise<Segment | undefined> {
  const path = segmentPath(directory, name);
  const finding = await examine(path, destinations);
  if (finding === 'empty' || finding === 'expired') await unlink(path);
  if (finding === 'expired') log.warn(`removed ${path}: nobody has sent it in ${UNCLAIMED_DAYS} days`);
  if (finding === 'headless') {
    await rename(path, `${path}.damaged`);
    log.warn(`${path}.damaged no longer says where it should go: give it to \`iofs push\`, or remove it`);
  }
  if (finding !== 'ours') return undefined;
  // Read only after the rename: from then on, a former owner that still lives adds nothing that it relies on.
  const renamed = { id: name.id, owner };
  await rename(path, segmentPath(directory, renamed));
  const segment = await Segment.inspect(directory, renamed);
  await segment?.touch();
  if (segment?.damagedBytes) log.warn(`passed over ${segment.damagedBytes} torn or damaged bytes in ${path}`);
  return segment;
}

/** Oldest first. No file, whatever is wrong with it, keeps the others from being adopted. */
export async function* adoptSegments(adopter: Adopter): AsyncGenerator<Segment> {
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
