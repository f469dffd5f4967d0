import { nameFiles } from '../../format/names.ts';
import { formatBytes } from '../../format/units.ts';
import { sum } from '../../summary/activity.ts';
import { cacheAdvice, rechunking } from '../chunks.ts';
import { BENEATH, nameDatasets, worseDirection } from '../detect/library-calls.ts';
import { pathInWords, systemCallsOf, type LayerPath } from '../layer-paths.ts';
import type { Rule } from '../rule.ts';

const MIN_CALLS = 4;
const MIN_FACTOR = 1.5;
const MIN_CHUNK_BYTES = 4 * 1024 * 1024;
const MIN_REPEATED_SHARE = 0.25;

/** Where the library's cache holds the chunks, nothing is moved twice, and cutting across them does no harm. */
function repeatedShare({ files, direction }: LayerPath, readsToo: boolean): number {
  const repeated = sum(files, ({ read, write }) => (direction === 'read' ? read.rereadBytes : write.rewrittenBytes));
  const all = sum(files, (file) => file[direction].bytes);
  // A compressed chunk that has grown is written elsewhere, but it was read back first.
  const readBack = direction === 'write' && !readsToo ? sum(files, ({ read }) => read.bytes) : 0;
  return all > 0 ? Math.min(1, Math.max(repeated, readBack) / all) : 0;
}

const AGAIN = { read: ['read', 'read and unpacked'], write: ['written', 'packed and written'] };
const CACHE = 'Use whole chunks, or make the chunk cache hold all that a slice crosses';

export const partialChunks: Rule = {
  id: 'partial-chunks',
  title: 'Slices that cut across chunks',
  direction: null,
  siteWeight: (row) => row.seconds,
  darshan: 'always',
  explains: [
    ...BENEATH,
    'chunk-shape',
    're-reads',
    're-writes',
    'small-dataset-accesses',
    'small-independent-calls',
    'collective-not-aggregated',
  ],
  advice: `${CACHE}.`,
  adviceFor: {},
  detect(totals) {
    const read = new Set(totals.layerCalls?.filter((row) => row.direction === 'read').map((row) => row.path));
    const repeated = (path: LayerPath): number =>
      repeatedShare(
        path,
        path.files.some((file) => read.has(file.path)),
      );
    const fault = worseDirection(totals, (path) =>
      path.calls.filter(
        ({ partial, partialBytes, chunkBytes }) =>
          partial >= MIN_CALLS &&
          chunkBytes >= Math.max(MIN_CHUNK_BYTES, MIN_FACTOR * partialBytes) &&
          repeated(path) >= MIN_REPEATED_SHARE,
      ),
    );
    if (!fault) return undefined;
    const { path, atFault } = fault;
    const calls = sum(atFault, (row) => row.partial);
    const meanChunkBytes = sum(atFault, (row) => row.chunkBytes) / calls;
    const seconds = sum(atFault, (row) => row.partialSeconds);
    const again = AGAIN[path.direction][Number(atFault.some(({ filtered }) => filtered))];
    const { NCO, ...adviceFor } = cacheAdvice(CACHE, atFault);
    const copying = path.direction === 'read' && rechunking(atFault)?.commands;
    return {
      wording: { adviceFor, withoutCode: { NCO, ...copying } },
      message:
        `In ${nameFiles(path.files)}, ${pathInWords(path)}. Each slice of ${nameDatasets(atFault)} crossed ` +
        `${formatBytes(meanChunkBytes)} of chunks, which were ${again} again and again.`,
      evidence: { calls, meanBytes: sum(atFault, (row) => row.partialBytes) / calls, meanChunkBytes },
      seconds,
      spareSeconds: seconds * repeated(path),
      calls: Math.max(calls, systemCallsOf(path)),
      trips: 0,
      files: path.files,
      blame: (activity) => activity[path.direction].count,
      layerCalls: atFault,
    };
  },
};
