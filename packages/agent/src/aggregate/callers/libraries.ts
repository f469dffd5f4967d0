/** The languages and I/O libraries that a process has loaded, so that advice can fit it. */
import { readFileSync } from 'node:fs';
import { isAlive } from '../../events/proc.ts';

/** A Python wheel puts a hash into the names of its libraries, and Debian a flavour: `libhdf5_serial.so`. */
const LIBRARIES = {
  // Not libpython, which compiled programs load for their plug-ins.
  Python: /\/(platform-)?python\d[^/\n]*$/m,
  R: /\/libR\.so$/m,
  Fortran: /\/lib(gfortran|ifcore|flang|nvf)[^/\n]*$/m,
  BLAS: /\/lib(open|flexi|scipy_open)?(blas|lapack)[^/\n]*$/m,
  HDF5: /\/libhdf5[^/\n]*$/m,
  netCDF: /\/libp?netcdf[^/\n]*$/m,
  MPI: /\/libmpi(ch)?[._][^/\n]*$/m,
};
/** Programs load more as they go, so it looks again, at growing ages. A short one costs no look at all. */
const FIRST_LOOK_MS = 20;
const GROWTH = 4;

export function librariesIn(maps: string): string[] {
  return Object.entries(LIBRARIES).flatMap(([name, pattern]) => (pattern.test(maps) ? [name] : []));
}

export class Libraries {
  /** Nothing until it has been seen, which another user's process or a short one never is. */
  names: string[] | undefined;
  #waitMs = FIRST_LOOK_MS;
  #nextMs: number;

  constructor(startedMs: number) {
    this.#nextMs = startedMs + FIRST_LOOK_MS;
  }

  /** Call it whenever the process is active. */
  refresh(pid: number, nowMs: number): void {
    if (nowMs < this.#nextMs) return;
    this.#waitMs *= GROWTH;
    this.#nextMs = nowMs + this.#waitMs;
    if (!isAlive(pid)) return;
    try {
      const found = librariesIn(readFileSync(`/proc/${pid}/maps`, 'latin1'));
      if (found.length > 0) this.names = found;
    } catch {
      // It is gone, and what is known of it stays.
    }
  }
}
