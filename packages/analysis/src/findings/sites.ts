/** Which lines of the program made the calls of a finding, and through which library. */
import type { Frame } from '@iofs-ts/core/details';
import type { FileSummary, Totals } from '../summary.ts';
import { sum } from '../summary/activity.ts';
import type { Site } from '../summary/details.ts';
import { joinPaths, layerPathsOf, pathInWords } from './layer-paths.ts';
import type { Case, Rule } from './rule.ts';

const MAX_SITES = 5;
/** A site with a smaller share may rest on one stray sample, and is not shown. */
const MIN_SHARE = 0.03;
/** The agent names only 16 files for each stack. A finding on this many files also takes the row of the rest. */
const MANY_FILES = 8;

/** A line may have been compiled to several calls, and a function without lines holds many offsets. */
function placeOf({ file, line, function: name, object, offset }: Frame): string {
  return JSON.stringify(file ? [file, line] : [object, name ?? offset]);
}

/** Worst first. `files` are all that the case blames. */
export function sitesOf(
  { siteWeight }: Rule,
  found: Case,
  files: FileSummary[],
  { sampledCalls }: Totals,
): Site[] | undefined {
  if (!sampledCalls || !siteWeight) return undefined;
  const called = found.layerCalls && new Set(found.layerCalls.map(({ call }) => call));
  const blamed = files.filter((file) => found.blame(file) > 0);
  const paths = new Set<string | null>(blamed.map(({ path }) => path));
  const wayOf = ({ stack }: { stack: Frame[] }): string => stack.map(placeOf).join();
  const onBlamed = new Set(sampledCalls.filter(({ path }) => paths.has(path)).map(wayOf));
  const rests = sampledCalls.filter(({ path }) => path === null);
  // A stack that is known to use the blamed files is likelier to use the rest of them than any other.
  const likely = rests.filter((row) => onBlamed.has(wayOf(row)) && siteWeight(row) > 0);
  const hasOther = blamed.some(({ other }) => other);
  const taken = new Set(hasOther ? rests : blamed.length < MANY_FILES ? [] : likely.length > 0 ? likely : rests);
  const places = new Map<string, Map<string, { stack: Frame[]; weight: number }>>();
  let all = 0;
  for (const row of sampledCalls) {
    const isBlamed = paths.has(row.path) || taken.has(row);
    const weight = isBlamed && (!called || called.has(row.operation)) ? siteWeight(row) : 0;
    all += weight;
    if (weight === 0 || row.stack.length === 0) continue;
    const [place, way] = [placeOf(row.stack[0]!), wayOf(row)];
    const ways = places.get(place) ?? places.set(place, new Map()).get(place)!;
    ways.set(way, { stack: row.stack, weight: weight + (ways.get(way)?.weight ?? 0) });
  }
  const sites = Array.from(places.values(), (ways) => {
    const { stack } = [...ways.values()].reduce((a, b) => (b.weight > a.weight ? b : a));
    return { stack, weight: sum(ways.values(), ({ weight }) => weight) };
  });
  // Where a library or a tool made the calls by itself, the user's few are not to take the blame.
  const isOwn = sum(sites, ({ weight }) => weight) >= all / 2;
  return sites
    .sort((a, b) => b.weight - a.weight)
    .filter(({ weight }, at) => at < MAX_SITES && ((at === 0 && isOwn) || weight >= MIN_SHARE * all))
    .map(({ stack, weight }) => ({ ...stack[0], share: weight / all, stack }));
}

/** A finding on system calls also speaks of the library call that the user made. */
export function withLibraryCalls({ direction }: Rule, found: Case, files: FileSummary[], totals: Totals): string {
  const blamed = new Set(files.map(({ path }) => path));
  const paths = layerPathsOf(totals).filter((path) => path.direction === direction && blamed.has(path.path));
  return paths.length > 0 && !found.layerCalls ? `${found.message} ${pathInWords(joinPaths(paths))}.` : found.message;
}
