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
