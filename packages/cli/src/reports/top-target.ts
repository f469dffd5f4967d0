/** Which profiles `iofs top` follows. */
import { readdirSync, readFileSync, readlinkSync, statSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { formatList } from '@iofs-ts/analysis/format/units';
import { findProfiles, type FoundProfiles, profilesIn } from '@iofs-ts/analysis/load/find-profiles';
import { hasEnded } from '@iofs-ts/analysis/load/follow';
import { EXIT_USAGE, IofsError, orNone } from '@iofs-ts/core/errors';
import { PROFILE_EXTENSION } from '@iofs-ts/core/profile/reader';
import { describeMount, listMounts } from '@iofs-ts/launch/mount/mount-registry';
import { isServiceProfile, newestServiceProfile } from './service-profiles.ts';

/** A profile that has changed within this time may be growing: an idle agent writes every ten seconds. */
const FRESH_MS = 15_000;
const ACCESS_MODE_MASK = 3;

function profilesWrittenBy(pid: string): string[] {
  if (statSync(`/proc/${pid}`).uid !== process.getuid!()) return [];
  return readdirSync(`/proc/${pid}/fd`).flatMap((fd) =>
    orNone(() => {
      const path = readlinkSync(`/proc/${pid}/fd/${fd}`);
      if (!path.endsWith(PROFILE_EXTENSION)) return [];
      const flags = /^flags:\s*(\d+)/m.exec(readFileSync(`/proc/${pid}/fdinfo/${fd}`, 'utf8'))![1]!;
      return (Number.parseInt(flags, 8) & ACCESS_MODE_MASK) === 0 ? [] : [path];
    }),
  );
}

/** Growing profiles in the current directory, and directories of them in it: a job on other nodes writes those. */
function growingHere(): string[] {
  const isGrowing = (path: string): boolean => Date.now() - statSync(path).mtimeMs < FRESH_MS && !hasEnded(path);
  const fresh = orNone(() => profilesIn('.', 1)).flatMap((path) => orNone(() => (isGrowing(path) ? [path] : [])));
  return fresh.map((path) => resolve(dirname(path) === '.' ? path : dirname(path)));
}

async function theRunningOne(): Promise<string> {
  const pids = readdirSync('/proc').filter((name) => /^\d+$/.test(name));
  const mounted = (await listMounts()).map(({ profile }) => profile);
  const local = [...mounted, ...pids.flatMap((pid) => orNone(() => profilesWrittenBy(pid)))];
  const here = local.filter((path) => dirname(path) === process.cwd());
  const found = [...new Set(here.length > 0 ? here : [...growingHere(), ...local])];
  const all = found.filter((path) => !found.includes(dirname(path)));
  // The service always runs, so it is meant only where nothing else does.
  const distinct = all.every(isServiceProfile) ? all : all.filter((path) => !isServiceProfile(path));
  if (distinct.length === 1) return distinct[0]!;
  const message =
    distinct.length === 0
      ? 'no monitored job or mount of yours is running here: name a profile, a directory of them or a mount point'
      : `several jobs are running: name one of ${formatList(distinct, 5)}`;
  throw new IofsError('top-no-target', message, { exitCode: EXIT_USAGE });
}

/** Returns a function that lists the profiles as they are now: the nodes of a job start one by one. */
export async function findTarget(argument: string | undefined, service = false): Promise<() => FoundProfiles> {
  const given = service ? newestServiceProfile(argument ? [argument] : []) : (argument ?? (await theRunningOne()));
  const isDirectory = orNone(() => [statSync(given).isDirectory()]).includes(true);
  const target = (isDirectory && (await describeMount(given))?.profile) || given;
  // Having no profile is an error only at the start. Later, one is absent for a moment while it is rotated.
  findProfiles([target]);
  return () => orNone(() => [findProfiles([target])])[0] ?? { files: [], leftOut: [] };
}
