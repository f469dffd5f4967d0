import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { LIBRARY_FILES } from '@iofs-ts/probe/libraries';

/** RHEL 8 has 2.28. */
const OLDEST_GLIBC = 28;

/** The newest `GLIBC_2.N` that a library asks for. */
function glibcOf(library: string): number {
  const versions = readFileSync(library, 'latin1').matchAll(/\0GLIBC_2\.(\d+)/g);
  return Math.max(...[...versions].map(([, minor]) => Number(minor)));
}

/** A package that is installed from git stays on its machine. One that is packed may go to any other. */
export function completeProbe(repository: string): void {
  // An earlier build may have been made against this machine's glibc.
  if (process.env['IOFS_SYSROOT']) {
    execFileSync(process.execPath, [join(repository, 'packages/probe/build.js')], { stdio: ['ignore', 2, 2] });
  }
  if (process.env['npm_command'] !== 'pack') return;
  const libraries = LIBRARY_FILES.map((name) => join(repository, 'packages/cli/dist', name));
  if (!libraries.every(existsSync)) {
    console.error('iofs: this package has no preload engine: install a C compiler (cc), and run `npm run build:probe`');
    return;
  }
  const glibc = Math.max(...libraries.map(glibcOf));
  if (glibc > OLDEST_GLIBC) {
    console.error(
      `iofs: this package's preload engine needs glibc 2.${glibc}: for 2.${OLDEST_GLIBC}, set IOFS_SYSROOT (docs/install.md)`,
    );
  }
}
