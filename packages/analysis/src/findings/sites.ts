/** Which lines of the program made the calls of a finding, and through which library. */
import type { Direction } from '@iofs-ts/core/batch';
import type { Frame, SiteRow } from '@iofs-ts/core/details';
import { GROUP_OF, isOperationName } from '@iofs-ts/core/operations';
import type { Site } from '../detail-summary.ts';
import { joinPaths, layerPathsOf, pathInWords } from '../layer-paths.ts';
import type { FileSummary, Totals } from '../summary.ts';
import { sum } from '../usage.ts';
import type { Case } from './rule.ts';

const MAX_SITES = 5;
/** Below this, one stray sample could have put it there. */
const MIN_SHARE = 0.03;
/** A stack keeps no more than 16 of its files apart. */
const MANY_FILES = 8;

type Weight = (row: SiteRow) => number;

function of(operations: string[], figure: 'count' | 'bytes' | 'small' | 'jumps'): Weight {
  return (row) => (operations.includes(row.operation) ? row[figure] : 0);
}

const opens = of(['open', 'create'], 'count');
const isMetadata = (name: string): boolean => isOperationName(name) && GROUP_OF[name] === 'metadata';

/** By a finding's id, how much of a row's calls are at fault. One on library calls names them itself. */
const WEIGHTS: Record<string, Weight> = {
  'small-reads': of(['read'], 'small'),
  'small-writes': of(['write'], 'small'),
  'random-reads': of(['read'], 'jumps'),
  'random-writes': of(['write'], 'jumps'),
  'reverse-reads': of(['read'], 'jumps'),
  misaligned: of(['read', 'write'], 'count'),
  're-reads': of(['read'], 'bytes'),
  're-writes': of(['write'], 'bytes'),
  'metadata-heavy': (row) => (isMetadata(row.operation) ? row.count : 0),
  'failed-lookups': (row) => row.missing,
  'many-small-files': opens,
  'reopen-churn': opens,
  'frequent-fsync': of(['fsync'], 'count'),
  'shared-file-writes': of(['write'], 'count'),
  'rank-imbalance': of(['read', 'write'], 'bytes'),
  'slow-outliers': (row) => (isOperationName(row.operation) && row.maxSeconds >= 0.04 ? row.maxSeconds : 0),
  'io-errors': (row) => (isOperationName(row.operation) ? row.errors : 0),
  'file-per-rank': opens,
  'single-stripe': of(['read', 'write'], 'bytes'),
};

function weightOf(id: string, { layerCalls }: Case): Weight | undefined {
  if (!layerCalls) return WEIGHTS[id];
  const calls = new Set(layerCalls.map(({ call }) => call));
  const onlySmall = id.startsWith('small-');
  return (row) => (!calls.has(row.operation) ? 0 : onlySmall ? row.small : row.seconds);
}

/** A line may have been compiled to several calls, and a function without lines holds many offsets. */
function placeOf({ file, line, function: name, object, offset }: Frame): string {
  return JSON.stringify(file ? [file, line] : [object, name ?? offset]);
}

/** Worst first. `files` are all that the case blames. */
export function sitesOf(id: string, found: Case, files: FileSummary[], { sampledCalls }: Totals): Site[] | undefined {
  const weigh = weightOf(id, found);
  if (!sampledCalls || !weigh) return undefined;
  const blamed = files.filter((file) => found.blame(file) > 0);
  const paths = new Set<string | null>(blamed.map(({ path }) => path));
  if (blamed.some(({ other }) => other) || blamed.length >= MANY_FILES) paths.add(null);
  const places = new Map<string, Map<string, { stack: Frame[]; weight: number }>>();
  let all = 0;
  for (const row of sampledCalls) {
    const weight = paths.has(row.path) ? weigh(row) : 0;
    all += weight;
    if (weight === 0 || row.stack.length === 0) continue;
    const [place, way] = [placeOf(row.stack[0]!), row.stack.map(placeOf).join()];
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
export function withOrigin(id: string, found: Case, files: FileSummary[], totals: Totals): string {
  const direction = /-(read|write)s$/.exec(id)?.[1] as Direction | undefined;
  const blamed = new Set(files.map(({ path }) => path));
  const paths = layerPathsOf(totals).filter((path) => path.direction === direction && blamed.has(path.path));
  return paths.length > 0 && !found.layerCalls ? `${found.message} ${pathInWords(joinPaths(paths))}.` : found.message;
}
