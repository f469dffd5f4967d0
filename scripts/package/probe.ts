import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { ENGINE_FILES, LIBRARY_FILES } from '@iofs-ts/probe/libraries';

/** RHEL 8 has 2.28. */
const OLDEST_GLIBC = 28;

/** The newest `GLIBC_2.N` that a library asks for. The versions under which it defines its own hooks do not count. */
function glibcOf(library: string): number {
  const listing = execFileSync('readelf', ['--version-info', library], {
    encoding: 'utf8',
    env: { ...process.env, LC_ALL: 'C' },
  });
  const needed = listing.matchAll(/Name: GLIBC_2\.(\d+)\S* +Flags:/g);
  return Math.max(...[...needed].map(([, minor]) => Number(minor)));
}

/** A package that is installed from git stays on its machine. One that is packed may go to any other. */
export function completeProbe(repository: string): void {
  // An earlier build may have been made against this machine's glibc.
  if (process.env['IOFS_SYSROOT']) {
    execFileSync(process.execPath, [join(repository, 'packages/probe/build.js')], { stdio: ['ignore', 2, 2] });
  }
  if (process.env['npm_command'] !== 'pack') return;
  const built = (name: string): string => join(repository, 'packages/cli/dist', name);
  if (!LIBRARY_FILES.map(built).every(existsSync)) {
    console.error('iofs: this package has no preload engine: install a C compiler (cc), and run `npm run build:probe`');
    return;
  }
  const newestOf = (names: string[]): number => Math.max(...names.map(built).map(glibcOf));
  const [engine, all] = [newestOf(ENGINE_FILES), newestOf(LIBRARY_FILES)];
  if (all <= OLDEST_GLIBC) return;
  const part = engine > OLDEST_GLIBC ? "this package's preload engine" : '`iofs try` from this package';
  console.error(`iofs: ${part} needs glibc 2.${all}: for 2.${OLDEST_GLIBC}, set IOFS_SYSROOT (docs/install.md)`);
}
