import { nameFiles } from '../../format/names.ts';
import { sum } from '../../summary/activity.ts';
import { BENEATH, nameDatasets, tookPart, worseDirection } from '../detect/library-calls.ts';
import { pathInWords, systemCallsOf } from '../layer-paths.ts';
import type { Rule } from '../rule.ts';

const MIN_CALLS = 1000;
/** Counted for each rank. A dataset with fewer calls is too small to be used in large slices. */
const MIN_CALLS_OF_A_DATASET = 20;

export const smallDatasetAccesses: Rule = {
  id: 'small-dataset-accesses',
  title: 'Small HDF5 slices',
  direction: null,
  siteWeight: (row) => row.small,
  darshan: 'always',
  explains: [...BENEATH, 'small-independent-calls', 'collective-not-aggregated'],
  advice: 'Each call has a fixed cost in the library. Move 1 MiB or more with one `H5Dread` or `H5Dwrite`.',
  adviceFor: {
    h5py: 'Each slice has a fixed cost. Gather rows in a NumPy array, and index the dataset once for many of them.',
    netCDF: 'Each call has a fixed cost. Move many values with one `nc_get_vara` or `nc_put_vara`.',
    netCDF4: 'Each slice has a fixed cost. Gather rows in a NumPy array, and index the variable once for many of them.',
  },
  detect(totals) {
    const fault = worseDirection(totals, ({ calls }) =>
      calls.filter(
        ({ layer, small, count, ranks }) =>
          layer === 'hdf5' && small >= Math.max(count / 2, MIN_CALLS_OF_A_DATASET * Math.max(1, ranks)),
      ),
    );
    const calls = sum(fault?.atFault ?? [], (row) => row.small);
    if (!fault || calls < MIN_CALLS) return undefined;
    const { path, atFault } = fault;
    const seconds = sum(atFault, (row) => row.smallSeconds);
    return {
      message: `For ${nameDatasets(atFault)} in ${nameFiles(path.files)}, ${pathInWords(path)}.`,
      evidence: { calls, meanBytes: sum(atFault, (row) => row.smallBytes) / calls, systemCalls: systemCallsOf(path) },
      seconds,
      // Packing and unpacking the data takes as long in large slices.
      spareSeconds: atFault.some(({ filtered }) => filtered) ? 0 : seconds,
      calls,
      trips: 0,
      files: path.files,
      blame: tookPart,
      layerCalls: atFault,
    };
  },
};
