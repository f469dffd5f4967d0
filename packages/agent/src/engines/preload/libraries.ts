/** The probe's built libraries. */
import { existsSync, symlinkSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { makeDirectoriesSync } from '@iofs-ts/core/directories';
import { describeError, IofsError } from '@iofs-ts/core/errors';
import { builtFile, stateDirectory } from '@iofs-ts/core/installation';
import { bindTyped } from '@iofs-ts/linux/ffi';
import { ENGINE_FILES, LIBRARIES } from '@iofs-ts/probe/libraries';

export const PROBE_LIBRARY = LIBRARIES.probe.file;
/** The loader splits `LD_PRELOAD` at a blank or a colon, and expands `$`. */
const UNFIT = /[ :$]/;

export function probeProblem(): string | undefined {
  const isCheckout = existsSync(builtFile('../../probe/build.js'));
  const cure = `with a C compiler (cc), ${isCheckout ? 'run `npm run build:probe`' : 'install iofs again from git'}`;
  if (!ENGINE_FILES.every((name) => existsSync(builtFile(name)))) {
    return `the preload engine's probe is not built: ${cure}; or install the tarball, which has it`;
  }
  try {
    // A probe that was built for a newer glibc would keep every program from starting.
    bindTyped('int iofs_inspect(void)', builtFile(PROBE_LIBRARY));
    return undefined;
  } catch (error) {
    return `the preload engine's probe does not load (${describeError(error)}): ${cure} on this machine`;
  }
}

/** The libraries' paths for `LD_PRELOAD`. They lead through a link if the real ones have a character that it forbids. */
export function preloadPaths(files: readonly string[] = ENGINE_FILES): string[] {
  const directory = dirname(builtFile(PROBE_LIBRARY));
  if (!UNFIT.test(directory)) return files.map((name) => join(directory, name));
  const link = join(stateDirectory(), 'probe', encodeURIComponent(directory).slice(-200));
  if (UNFIT.test(link)) {
    const advice = 'set XDG_STATE_HOME to a directory without one';
    throw new IofsError('probe-path', `LD_PRELOAD cannot name ${directory}, which has a blank, : or $; ${advice}`);
  }
  makeDirectoriesSync(dirname(link), 0o700);
  try {
    symlinkSync(directory, link);
  } catch (error) {
    if (!existsSync(link)) throw error;
  }
  return files.map((name) => join(link, name));
}

/** Whether an entry of `LD_PRELOAD` belongs to the preload engine, of this or another installation. */
export function isEngineLibrary(entry: string): boolean {
  return ENGINE_FILES.some((file) => file === basename(entry));
}
