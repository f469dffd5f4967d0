import { basename, join } from 'node:path';

export const program = (name) => join(import.meta.dirname, 'programs', name);

export const MPICH = '/var/cache/iofs-ci/mpich';
export const MPICH_CC = `${MPICH}/bin/mpicc -cc=gcc -Wl,-rpath,${MPICH}/lib`;

const AS_ANYONE = ['--allow-run-as-root', '--oversubscribe', '--bind-to', 'none'];
const ON_THIS_HOST = ['--mca', 'pml', 'ob1', '--mca', 'btl', 'self,vader', '--mca', 'oob_tcp_if_include', 'lo'];

/** Two ranks, with `ompio` or `romio321` for their I/O. */
export const openMpi = (io) => ['mpirun', ...AS_ANYONE, ...ON_THIS_HOST, '--mca', 'io', io, '-n', '2'];

/** The count and the bytes by `FILE CALL`, or `FILE CALL DATASET`. */
export function callsOf({ layerCalls = [] }) {
  const name = ({ path, call, dataset }) => [basename(path), call, dataset].filter(Boolean).join(' ');
  return Object.fromEntries(layerCalls.map((row) => [name(row), [row.count, row.bytes]]));
}

/** A busy machine may stall any call. */
export const idsOf = ({ findings }) => findings.map(({ id }) => id).filter((id) => id !== 'slow-outliers');

const HDF5_1 = '/usr/lib/x86_64-linux-gnu/hdf5/serial';
const HDF5_2 = '/var/cache/iofs-ci/hdf5-2';

/** Debian's serial build, and conda-forge's. */
export const HDF5 = {
  '1.10': { directory: HDF5_1, compiler: `gcc -O2 -g -I/usr/include/hdf5/serial -L${HDF5_1} -lhdf5` },
  '2.x': {
    directory: `${HDF5_2}/lib`,
    compiler: `gcc -O2 -g -I${HDF5_2}/include -L${HDF5_2}/lib -Wl,-rpath,${HDF5_2}/lib,--allow-shlib-undefined -lhdf5`,
  },
};

const HDF5_OVER_MPI = '/usr/lib/x86_64-linux-gnu/hdf5/openmpi';
export const PARALLEL_HDF5 = {
  directory: HDF5_OVER_MPI,
  compiler: `mpicc -O2 -g -I/usr/include/hdf5/openmpi -L${HDF5_OVER_MPI} -lhdf5`,
};
