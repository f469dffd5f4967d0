import { nameFiles } from '../../format/names.ts';
import { formatBytes } from '../../format/units.ts';
import { sum } from '../../summary/activity.ts';
import type { LayerCalls } from '../../summary/details.ts';
import { bytesOfChunk, rechunking } from '../chunks.ts';
import { BENEATH, nameDatasets, worseDirection } from '../detect/library-calls.ts';
import { systemCallsOf, type LayerPath } from '../layer-paths.ts';
import type { Rule } from '../rule.ts';

const MIN_FACTOR = 16;
const MIN_CHUNK_BYTES = 8 * 1024 * 1024;

const AGAIN = 'If the data is read this way more than once';

/** The least that was moved for these slices, whatever the cache held: the chunks that the widest of them crossed. */
function movedFor({ chunking, filtered }: LayerCalls, { files }: LayerPath): number {
  if (!chunking?.widestSlice) return 0;
  const crossed = chunking.widestSlice.chunks * bytesOfChunk(chunking);
  // HDF5 reads just the slice from a large chunk that has no filter.
  return filtered
    ? crossed
    : Math.min(
        crossed,
        sum(files, ({ read }) => read.bytes),
      );
}

export const chunkShape: Rule = {
  id: 'chunk-shape',
  title: 'Chunks of the wrong shape',
  direction: null,
  siteWeight: (row) => row.seconds,
  darshan: 'always',
  explains: BENEATH,
  advice: `${AGAIN}, store it in chunks that are long where the slices are.`,
  adviceFor: {},
  detect(totals) {
    const moved = new Map<LayerCalls, number>();
    const fault = worseDirection(totals, (path) => {
      if (path.direction !== 'read') return [];
      for (const row of path.calls) moved.set(row, movedFor(row, path));
      return path.calls.filter((row) => row.bytes > 0 && moved.get(row)! >= MIN_FACTOR * row.bytes);
    });
    const chunkBytes = sum(fault?.atFault ?? [], (row) => moved.get(row)!);
    if (!fault || chunkBytes < MIN_CHUNK_BYTES) return undefined;
    const { path, atFault } = fault;
    const { shape, commands } = rechunking(atFault)!;
    const { chunk, widestSlice } = atFault[0]!.chunking!;
    const [bytes, seconds] = [sum(atFault, (row) => row.bytes), sum(atFault, (row) => row.partialSeconds)];
    const [lead, listed] = [`${AGAIN}, write it in chunks that fit the slices`, shape.join(', ')];
    const tuple = shape.length > 1 ? listed : `${listed},`;
    return {
      message:
        `For ${formatBytes(bytes)} of ${nameDatasets(atFault)} in ${nameFiles(path.files)}, HDF5 had to ` +
        `${atFault.some(({ filtered }) => filtered) ? 'unpack' : 'read'} ${formatBytes(chunkBytes)}: the slices are ` +
        `${widestSlice!.shape.join(' × ')}, and the chunks ${chunk.join(' × ')}.`,
      wording: {
        adviceFor: {
          HDF5: `${lead}: give \`H5Pset_chunk\` the shape \`{${listed}}\`.`,
          h5py: `${lead}: \`chunks=(${tuple})\`.`,
          netCDF: `${lead}: give \`nc_def_var_chunking\` the shape \`{${listed}}\`.`,
          netCDF4: `${lead}: \`chunksizes=(${tuple})\`.`,
        },
        withoutCode: commands,
      },
      evidence: { bytes, chunkBytes },
      seconds,
      spareSeconds: seconds,
      calls: Math.max(
        sum(atFault, (row) => row.count),
        systemCallsOf(path),
      ),
      trips: 0,
      files: path.files,
      blame: (activity) => activity.read.count,
      layerCalls: atFault,
    };
  },
};
