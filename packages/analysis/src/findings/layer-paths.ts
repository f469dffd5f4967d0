/** The layers over one another: what a file's library calls became on their way down. */
import type { Direction } from '@iofs-ts/core/batch';
import { LAYER_TABLE } from '@iofs-ts/core/layers';
import { formatBytes, formatCount, plural } from '../format/units.ts';
import { OTHER, type FileSummary, type Totals } from '../summary.ts';
import { sum } from '../summary/activity.ts';
import type { LayerCalls } from '../summary/details.ts';

/** The reads or the writes of one file, or of several, in each layer. */
export interface LayerPath {
  direction: Direction;
  calls: LayerCalls[];
  files: FileSummary[];
}

export function countOf(calls: LayerCalls[]): number {
  return sum(calls, ({ count }) => count);
}

/** One for each file and direction that has library calls, with the most time first. */
export function layerPathsOf({ layerCalls = [], files }: Totals): (LayerPath & { path: string })[] {
  if (layerCalls.length === 0) return [];
  const byPath = new Map(files.map((file) => [file.path, file]));
  const paths = new Map<string, LayerPath & { path: string }>();
  for (const row of layerCalls) {
    const { path, direction } = row;
    const file = path === OTHER ? undefined : byPath.get(path);
    const key = `${direction} ${path}`;
    if (!paths.has(key)) paths.set(key, { path, direction, calls: [], files: file ? [file] : [] });
    paths.get(key)!.calls.push(row);
  }
  return [...paths.values()];
}

/** Several files as one. All of `paths` must have the same direction. */
export function joinPaths(paths: LayerPath[]): LayerPath {
  const [calls, files] = [paths.flatMap((path) => path.calls), paths.flatMap((path) => path.files)];
  return { direction: paths[0]!.direction, calls, files };
}

export function systemCallsOf({ files, direction }: LayerPath): number {
  return sum(files, (file) => file[direction].count);
}

function kindOf({ layer, collective }: LayerCalls): string {
  const { title, functions } = LAYER_TABLE[layer];
  const hasCollectives = functions.some((row) => 'collective' in row);
  return hasCollectives ? `${collective ? 'collective' : 'independent'} ${title}` : title;
}

/** `10,000 H5Dwrite`, or `8 collective MPI-IO writes` for calls that go by several names or by none. */
function inWords(calls: LayerCalls[], byName: boolean): string {
  const { call, direction } = calls[0]!;
  if (byName && call && calls.every((row) => row.call === call)) return `${formatCount(countOf(calls))} \`${call}\``;
  const kinds = [...new Set(calls.map(kindOf))];
  const layers = [...new Set(calls.map(({ layer }) => LAYER_TABLE[layer].title))];
  return plural(countOf(calls), `${(kinds.length === 1 ? kinds : layers).join(' and ')} ${direction}`);
}

/** The calls that the program itself made. */
export function topCalls({ calls }: LayerPath): LayerCalls[] {
  const top = calls.reduce((most, { layer }) => Math.max(most, LAYER_TABLE[layer].height), 0);
  return calls.filter(({ layer }) => LAYER_TABLE[layer].height === top);
}

/** ``10,000 `H5Dwrite` of 80 B became 10,000 independent MPI-IO writes and 10,000 system calls`` */
export function pathInWords(path: LayerPath): string {
  const top = topCalls(path);
  const below = path.calls.filter(({ layer }) => layer !== top[0]!.layer);
  const sized = sum(top, ({ count, unsized }) => count - unsized);
  const size = sized > 0 ? formatBytes(sum(top, ({ bytes }) => bytes) / sized) : 'unknown size';
  const made = `${inWords(top, true)} of ${size}`;
  const became = [
    below.length > 0 && inWords(below, false),
    path.files.length > 0 && plural(systemCallsOf(path), 'system call'),
  ].filter(Boolean);
  return became.length > 0 ? `${made} became ${became.join(' and ')}` : made;
}

/** Whether most of the file's bytes went through collective calls, where MPI chooses who makes the system calls. */
export function isCollective({ calls }: LayerPath): boolean {
  const mpiio = calls.filter(({ layer }) => layer === 'mpiio');
  return sum(mpiio, (row) => (row.collective && row.ranks !== 1 ? row.bytes : 0)) > sum(mpiio, (row) => row.bytes) / 2;
}

export function collectiveFiles(totals: Totals, direction?: Direction): Set<FileSummary> {
  const paths = layerPathsOf(totals).filter((path) => (direction ?? path.direction) === path.direction);
  return new Set(paths.filter(isCollective).flatMap(({ files }) => files));
}
