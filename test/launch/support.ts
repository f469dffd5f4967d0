import { chownSync, cpSync, mkdirSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { summarizeProfiles } from '@iofs-ts/analysis/load/summarize';
import { readProfile } from '@iofs-ts/core/profile/reader';
import { REPO } from '../support/need.ts';
import { scratch } from '../support/scratch.ts';
import { USER } from '../support/user.ts';

export const ENGINES = ['direct', 'fuse-native'];
export const MPICH = '/var/cache/iofs-ci/mpich/bin/mpiexec';

/** A directory to watch, and a profile outside it. With `owned`, both belong to the ordinary user. */
export function workspace({ owned = false } = {}) {
  const top = scratch();
  const directory = (name) => {
    mkdirSync(join(top, name));
    if (owned) chownSync(join(top, name), USER.uid, USER.gid);
    return join(top, name);
  };
  const home = directory('home');
  return { top, home, directory, data: directory('data'), profile: join(home, 'run.iofs') };
}

export function summaryOf(...profiles) {
  return summarizeProfiles(profiles);
}

/** The bytes written to each file that was written to. */
export function writtenFiles(...profiles) {
  const written = summaryOf(...profiles).files.filter((file) => file.write.bytes > 0);
  return Object.fromEntries(written.map((file) => [file.path, file.write.bytes]));
}

export function closingOf(profile) {
  return [...readProfile(profile)].at(-1)?.closing;
}

/** The live processes that have this text in their command line or environment. */
export function processesNaming(text) {
  return readdirSync('/proc').filter((pid) => {
    try {
      return (
        /^\d+$/.test(pid) && ['cmdline', 'environ'].some((file) => readFileSync(`/proc/${pid}/${file}`).includes(text))
      );
    } catch {
      return false;
    }
  });
}

/** For the inside of `withOpenFuse`. The kernel refuses user namespaces to a process in a chroot. */
export function withoutUserNamespaces(root, directory, argv) {
  const script = 'mount --rbind / "$1" && root=$1 && cd=$2 && shift 2 && exec chroot "$root" env --chdir="$cd" "$@"';
  return ['sh', '-c', script, 'sh', root, directory, ...argv];
}

/** `argv`, in a mount namespace where `path` is an empty file that nobody may execute. */
export function hiding(path, argv) {
  return ['unshare', '--mount', 'sh', '-c', 'mount --bind /dev/null "$0" && exec "$@"', path, ...argv];
}

/** `argv` from `asUser`, without the mount namespace that it starts with. */
export function dropOnly(argv) {
  return argv.slice(argv.indexOf('setpriv'));
}

/** A copy of iofs inside `directory`. */
export function installInto(directory) {
  for (const part of ['bin', 'dist', 'package.json']) {
    cpSync(join(REPO, 'packages/cli', part), join(directory, 'cli', part), { recursive: true });
  }
  symlinkSync(join(REPO, 'node_modules'), join(directory, 'node_modules'));
  return join(directory, 'cli/bin');
}
