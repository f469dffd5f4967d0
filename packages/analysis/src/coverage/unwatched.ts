/** Whether a run did I/O worth mentioning that its engine could not see. */
import { DIRECTIONS, type Direction } from '@iofs-ts/core/batch';
import {
  combineTransfers,
  type Transfers,
  type TransfersByDirection,
  type Unwatched,
  type UnwatchedPlace,
  weightiestPlaces,
} from '@iofs-ts/core/unwatched';
import { formatBytes, formatList, plural } from '../format/units.ts';
import type { Finding, UnwatchedIo, Totals, Activity } from '../summary.ts';
import { sum } from '../summary/activity.ts';
import { isInSharedMemory } from '../summary/filesystems.ts';
import { commandsFor, isInside, preloadCommand } from './commands.ts';

const KIB = 1024;
const MIB = KIB * KIB;
/** Uncounted calls matter from here on: Python's imports and a program's progress messages take fewer. */
const MANY_CALLS: Record<Direction, number> = { read: 5000, write: 1000 };
const MANY_BYTES = 64 * MIB;
const NOTABLE_MOVED_BYTES = 64 * KIB;
const NOTABLE_FILE_BYTES = 256 * KIB;
/** A smaller file is a lock or a config file, and cannot explain a run's uncounted calls. */
const TRIFLING_BYTES = 4 * KIB;
/** Uncounted I/O with no known file may all be pipes. It is reported only if it is this many times the counted I/O. */
const UNPLACED_FACTOR = 2;
const SHOWN_PLACES = 2;

export function seenOf({
  operations,
}: {
  operations: Partial<Record<Direction | 'copy', Transfers>>;
}): TransfersByDirection {
  // The kernel counts a copy as a read and a write.
  const of = (direction: Direction): Transfers => ({
    count: (operations[direction]?.count ?? 0) + (operations.copy?.count ?? 0),
    bytes: (operations[direction]?.bytes ?? 0) + (operations.copy?.bytes ?? 0),
  });
  return { read: of('read'), write: of('write') };
}

function isBusy(rest: TransfersByDirection | undefined, direction: Direction): boolean {
  return rest !== undefined && (rest[direction].count >= MANY_CALLS[direction] || rest[direction].bytes >= MANY_BYTES);
}

function isNotable(place: UnwatchedPlace, rest: TransfersByDirection | undefined): boolean {
  const { path, directory, how, direction, movedBytes, sizeBytes } = place;
  const busy = (direction ? [direction] : DIRECTIONS).some((each) => isBusy(rest, each));
  if (how !== 'inherited') {
    const isSuspect = busy && Math.max(movedBytes, sizeBytes) >= TRIFLING_BYTES;
    return path === directory || isSuspect || movedBytes >= NOTABLE_MOVED_BYTES || sizeBytes >= NOTABLE_FILE_BYTES;
  }
  // An input may go unread, and an output may grow by the writes of others.
  const bytes = direction === 'write' ? movedBytes : sizeBytes;
  if (rest && rest[direction!].bytes < Math.min(bytes / 2, MIB)) return false;
  return bytes >= NOTABLE_MOVED_BYTES || (busy && bytes >= MANY_CALLS[direction!]);
}

function isMostlyElsewhere(rest: TransfersByDirection, seen: TransfersByDirection, isExact: boolean): boolean {
  const total = (transfers: TransfersByDirection, key: keyof Transfers): number =>
    sum(DIRECTIONS, (direction) => transfers[direction][key]);
  const exceeds = (key: keyof Transfers, least: number): boolean =>
    total(rest, key) >= Math.max(least, UNPLACED_FACTOR * total(seen, key));
  // In cached mode, the page cache answers most small reads of watched files.
  const byCalls = exceeds('count', MANY_CALLS.read) && (isExact || exceeds('bytes', MIB));
  return byCalls || exceeds('bytes', MANY_BYTES);
}

/** True if the file's offset moved, and yet no call on it was counted: the program makes its own system calls. */
function isRaw(place: UnwatchedPlace, rest: TransfersByDirection | undefined, totals: Totals): boolean {
  const { path, direction, movedBytes, sizeBytes } = place;
  const isCounted = ({ read, write, calls }: Activity): boolean => read.count + write.count > 0 || 'copy' in calls;
  if (!rest || totals.lostEvents > 0) return false;
  if (totals.files.some((file) => (file.other || file.path === path) && isCounted(file))) return false;
  // A `seek` moves the offset too, so the kernel must have counted the bytes. Mapped files have their own notice.
  const bytes = Math.min(movedBytes, sizeBytes);
  const isMoved = (direction ? [direction] : DIRECTIONS).some((each) => rest[each].bytes >= bytes);
  return bytes >= NOTABLE_MOVED_BYTES && isMoved && !totals.mappings?.some((mapping) => mapping.path === path);
}

/** The probe itself tells what went to other directories, so pipes and sockets are never mistaken for that. */
function inOtherDirectories(totals: Totals, unwatched: Unwatched | undefined): UnwatchedIo | undefined {
  const { outside = [] } = totals;
  const moved = ({ read, write }: TransfersByDirection): number => read.bytes + write.bytes;
  const [first, ...others] = outside;
  const all = first && others.reduce<TransfersByDirection>((total, row) => combineTransfers(total, row, 1), first);
  if (!all || (moved(all) < NOTABLE_FILE_BYTES && !DIRECTIONS.some((direction) => isBusy(all, direction))))
    return undefined;
  const places = weightiestPlaces(
    outside.map((row) => ({
      path: row.directory,
      directory: row.directory,
      how: 'open',
      movedBytes: moved(row),
      sizeBytes: 0,
    })),
  );
  return { read: all.read, write: all.write, places, commands: [preloadCommand(totals, unwatched)] };
}

export function unwatchedIoOf(
  totals: Totals,
  unwatched: Unwatched | undefined,
  findings: Finding[],
): UnwatchedIo | undefined {
  const outside = inOtherDirectories(totals, unwatched);
  if (outside || !unwatched) return outside;
  const seen = seenOf(totals);
  const rest = unwatched.all && combineTransfers(unwatched.all, seen, -1);
  const places = unwatched.places.filter((place) => {
    // A file in /dev/shm that was neither read nor written is memory that processes share.
    if (place.how === 'open' && place.movedBytes === 0 && isInSharedMemory(place.path)) return false;
    if (place.how === 'raw') return isRaw(place, rest, totals);
    if (totals.engine === 'preload') return false;
    // Another agent of the job may have watched this file.
    const isWatched = (place.how === 'open' || place.how === 'argument') && isInside(place.path, totals.mounts);
    return !isWatched && isNotable(place, rest);
  });
  // I/O with no known file is a guess, and is reported only where the report would otherwise read as an all-clear.
  const isGuessDue = rest && totals.outside === undefined && findings.every(({ severity }) => severity !== 'high');
  if (places.length === 0 && !(isGuessDue && isMostlyElsewhere(rest, seen, totals.mode === 'exact'))) return undefined;
  return { ...rest, places, commands: commandsFor(unwatched, places, totals) };
}

function amountOf(missed: UnwatchedIo): string {
  const { places } = missed;
  const matters = (direction: Direction): boolean =>
    places.length === 0 || places.some((place) => (place.direction ?? direction) === direction);
  const amounts = DIRECTIONS.filter(matters).flatMap((direction) => {
    const transfers = missed[direction];
    return transfers && transfers.bytes >= KIB
      ? [`${formatBytes(transfers.bytes)} in ${plural(transfers.count, direction)}`]
      : [];
  });
  return amounts.length > 0 ? `up to ${amounts.join(' and ')}` : 'I/O';
}

export function unwatchedNotice(missed: UnwatchedIo, { mode }: Totals): string {
  const where = (ways: UnwatchedPlace['how'][], why: string): string[] => {
    const paths = missed.places.filter(({ how }) => ways.includes(how)).map(({ path }) => path);
    return paths.length > 0 ? [`${formatList(paths, SHOWN_PLACES)} (${why})`] : [];
  };
  const places = [
    ...where(['open', 'argument'], 'not watched'),
    ...where(['inherited'], 'redirected before iofs started'),
    ...where(['raw'], 'by direct system calls, which preload cannot see'),
    ...where(['bypass'], 'opened by its absolute path'),
  ];
  const on =
    places.length > 0
      ? places.join(', ')
      : `pipes, sockets${mode === 'exact' ? '' : ', the page cache'} or files that were not watched`;
  return `Not seen: ${amountOf(missed)}, on ${on}. To see it: ${missed.commands.map((line) => `\`${line}\``).join(' or ')}`;
}
