/** What the findings on MPI-IO and HDF5 share. */
import { DIRECTIONS } from '@iofs-ts/core/batch';
import type { Totals, Activity } from '../../summary.ts';
import { opensOf, sum } from '../../summary/activity.ts';
import type { LayerCalls } from '../../summary/details.ts';
import { joinPaths, layerPathsOf, type LayerPath } from '../layer-paths.ts';

/** The findings that the system calls beneath a badly used library raise. */
export const BENEATH = [
  'small-reads',
  'small-writes',
  'random-reads',
  'random-writes',
  'reverse-reads',
  'misaligned',
  'shared-file-writes',
];

export interface Fault {
  /** All layers of the files at fault. */
  path: LayerPath;
  atFault: LayerCalls[];
}

/** The reads at fault or the writes, whichever took longer. `pick` gives the calls at fault of one file. */
export function worseDirection(totals: Totals, pick: (path: LayerPath) => LayerCalls[]): Fault | undefined {
  const faults = layerPathsOf(totals)
    .map((path) => ({ path, atFault: path.files.length > 0 ? pick(path) : [] }))
    .filter(({ atFault }) => atFault.length > 0);
  const secondsOf = ({ atFault }: Fault): number => sum(atFault, ({ seconds }) => seconds);
  return DIRECTIONS.map((direction) => faults.filter(({ path }) => path.direction === direction))
    .filter((some) => some.length > 0)
    .map((some) => ({ path: joinPaths(some.map(({ path }) => path)), atFault: some.flatMap(({ atFault }) => atFault) }))
    .sort((a, b) => secondsOf(b) - secondsOf(a))[0];
}

export function isShared({ calls, files }: LayerPath): boolean {
  return calls.some(({ ranks }) => ranks > 1) || files.some(({ processCount }) => processCount > 1);
}

/** Blames all ranks that used the file alike: each spends its time in the library, whichever makes the system calls. */
export function tookPart(activity: Activity): number {
  return Math.min(1, opensOf(activity) + activity.read.count + activity.write.count);
}

/** `"/grid/t"`, or `3 datasets` */
export function nameDatasets(calls: LayerCalls[]): string {
  const names = new Set(calls.map(({ dataset }) => dataset));
  const [name] = names;
  return names.size > 1 ? `${names.size} datasets` : name ? `"${name}"` : 'a dataset';
}
