import { nameFiles } from '../../format/names.ts';
import { sum } from '../../summary/activity.ts';
import { BENEATH, isShared, worseDirection } from '../detect/library-calls.ts';
import { pathInWords, systemCallsOf } from '../layer-paths.ts';
import type { Rule } from '../rule.ts';

const MIN_CALLS = 1000;
const MIN_SMALL_SHARE = 0.1;

export const smallIndependentCalls: Rule = {
  id: 'small-independent-calls',
  title: 'Small independent MPI-IO on a shared file',
  direction: null,
  siteWeight: (row) => row.small,
  darshan: 'always',
  explains: BENEATH,
  advice:
    "Describe all of a rank's pieces with `MPI_File_set_view`, and move them in one collective call, such as " +
    '`MPI_File_write_all`. MPI can then merge them.',
  adviceFor: {
    h5py: 'Use large slices, inside `with dataset.collective:`.',
    netCDF: 'Use large slices, and turn on collective access with `nc_var_par_access`.',
    HDF5: 'Use large slices, and turn on collective transfers with `H5Pset_dxpl_mpio(dxpl, H5FD_MPIO_COLLECTIVE)`.',
  },
  detect(totals) {
    const fault = worseDirection(totals, (path) =>
      path.calls.filter(
        ({ layer, collective, small, count }) =>
          layer === 'mpiio' && !collective && small >= MIN_SMALL_SHARE * count && isShared(path),
      ),
    );
    const calls = sum(fault?.atFault ?? [], (row) => row.small);
    if (!fault || calls < MIN_CALLS) return undefined;
    const { path, atFault } = fault;
    const seconds = sum(atFault, (row) => row.smallSeconds);
    return {
      message: `Ranks shared ${nameFiles(path.files)}, where ${pathInWords(path)}.`,
      evidence: { calls, meanBytes: sum(atFault, (row) => row.smallBytes) / calls, systemCalls: systemCallsOf(path) },
      seconds,
      spareSeconds: seconds,
      calls,
      // Readers keep what they fetch, and writers take each other's locks away.
      trips: path.direction === 'write' ? calls : 0,
      files: path.files,
      blame: (activity) => activity[path.direction].count,
      layerCalls: atFault,
    };
  },
};
