/** Files that the command used without the engine seeing it, as the launcher found them. Reports choose which to mention. */
import type { Direction } from './direction.ts';

export const LAUNCHERS = ['run', 'task', 'sbatch'] as const;

/**
 * - `open`: a process had it open, outside the watched directories
 * - `argument`: the command line names it, outside the watched directories
 * - `inherited`: it was open before iofs started, as by a shell redirection
 * - `bypass`: without namespaces, a process opened it by its absolute path
 * - `raw`: under preload, a process had it open in a watched directory. It was missed only if no call was counted on it
 */
export const UNWATCHED_WAYS = ['open', 'argument', 'inherited', 'bypass', 'raw'] as const;

export const MAX_UNWATCHED_PLACES = 32;
export const MAX_BACKGROUND = 32;

export interface UnwatchedPlace {
  path: string;
  how: (typeof UNWATCHED_WAYS)[number];
  /** The directory whose watching would show it: for a directory, itself. */
  directory: string;
  /** Absent where `how` is `argument`. */
  direction?: Direction;
  /** Only where `how` is `inherited`. */
  fd?: number;
  /** By how much its offset was seen to advance, or an inherited file grew. */
  movedBytes: number;
  /** The file's size when the command ended. For an inherited input, the bytes that were left to read. */
  sizeBytes: number;
}

export interface Transfers {
  count: number;
  bytes: number;
}

export type TransfersByDirection = Record<Direction, Transfers>;

export interface Outliving {
  command: string;
  pid: number;
}

export interface Unwatched {
  launcher: (typeof LAUNCHERS)[number];
  /** The kernel's count of all the command's reads and writes: watched ones, pipes and sockets too. */
  all?: TransfersByDirection;
  /** The largest first. */
  places: UnwatchedPlace[];
  /** Under preload: the processes that were still running when the agent ended. */
  background?: Outliving[];
}

export function combineTransfers(a: TransfersByDirection, b: TransfersByDirection, sign: 1 | -1): TransfersByDirection {
  const combine = (direction: Direction): Transfers => ({
    count: Math.max(0, a[direction].count + sign * b[direction].count),
    bytes: Math.max(0, a[direction].bytes + sign * b[direction].bytes),
  });
  return { read: combine('read'), write: combine('write') };
}

/** The largest places, each path once, and no more of them than a profile holds. */
export function weightiestPlaces(places: UnwatchedPlace[]): UnwatchedPlace[] {
  const weight = ({ path, directory, movedBytes, sizeBytes }: UnwatchedPlace): number =>
    path === directory ? Number.MAX_SAFE_INTEGER : Math.max(movedBytes, sizeBytes);
  // Most `raw` ones will turn out to have been seen, and must not crowd out the others.
  const isRaw = ({ how }: UnwatchedPlace): number => Number(how === 'raw');
  const sorted = places.toSorted((a, b) => isRaw(a) - isRaw(b) || weight(b) - weight(a) || b.movedBytes - a.movedBytes);
  const paths = new Set<string>();
  return sorted.filter(({ path }) => paths.size < paths.add(path).size).slice(0, MAX_UNWATCHED_PLACES);
}

/** Merges the findings of two tasks or agents. `sbatch` wins as launcher: advice should name the job's script. */
export function mergeUnwatched(a: Unwatched | undefined, b: Unwatched | undefined): Unwatched | undefined {
  if (!a || !b) return a ?? b;
  return {
    launcher: b.launcher === 'sbatch' ? b.launcher : a.launcher,
    all: a.all && b.all ? combineTransfers(a.all, b.all, 1) : (a.all ?? b.all),
    places: weightiestPlaces([...a.places, ...b.places]),
    background:
      (a.background ?? b.background) && [...(a.background ?? []), ...(b.background ?? [])].slice(0, MAX_BACKGROUND),
  };
}
