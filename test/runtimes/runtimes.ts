// Other Nodes and another glibc than this machine's, from conda-forge.
import { copyFileSync } from 'node:fs';
import { join } from 'node:path';
import { succeed } from '../support/process.ts';

const CACHE = '/var/cache/iofs-ci';
export const SYSROOT = join(CACHE, 'sysroot/x86_64-conda-linux-gnu/sysroot');
const OLD_LIBRARIES = join(SYSROOT, 'lib64');
const OLD_LOADER = join(OLD_LIBRARIES, 'ld-2.28.so');

export const nodeOf = (major) => join(CACHE, `node${major}/bin/node`);

/** A copy of that Node which loads glibc 2.28, as on RHEL 8. */
export async function nodeOnOldGlibc(major, directory) {
  const node = join(directory, 'node');
  copyFileSync(nodeOf(major), node);
  const libraries = `${OLD_LIBRARIES}:${join(nodeOf(major), '../../lib')}`;
  await succeed(['patchelf', '--set-interpreter', OLD_LOADER, node]);
  await succeed(['patchelf', '--force-rpath', '--set-rpath', libraries, node]);
  return node;
}

/** Builds job.c, for this machine's glibc or for 2.28. */
export async function buildJob(directory, oldGlibc) {
  const job = join(directory, 'job');
  // Unlike the newer RUNPATH, an RPATH also holds for the libraries that others load into the program.
  const link = `-Wl,--dynamic-linker=${OLD_LOADER},--disable-new-dtags,-rpath=${OLD_LIBRARIES}`;
  const old = [`--sysroot=${SYSROOT}`, `-B${SYSROOT}/usr/lib64`, link];
  await succeed(['gcc', '-O1', '-o', job, join(import.meta.dirname, 'job.c'), ...(oldGlibc ? old : [])]);
  return job;
}
