/** One source directory, with every subject mounted on it at once. */
import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, realpathSync, statfsSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { isAbsolute, join } from 'node:path';
import type { Batch } from '@iofs-ts/core/batch';
import { describeError } from '@iofs-ts/core/errors';
import { readProfile } from '@iofs-ts/core/profile/reader';
import { type NetworkFs, startNetworkFs } from '../test/support/network-fs.ts';
import { Daemon } from './daemon.ts';
import type { DaemonTotals } from './results.ts';
import { MODEL_FILE, modelText, PROFILE_FILE, type Subject } from './subjects.ts';
import { atLatestOnExit, failure, quote, REPO } from './system.ts';

const TMPFS = { magic: 0x01021994, places: ['/dev/shm', tmpdir()] };
const FILESYSTEMS = new Map([
  ['tmpfs', TMPFS],
  ['slow', TMPFS],
  ['ext4', { magic: 0xef53, places: ['/var/tmp', tmpdir(), REPO] }],
]);
const SLOW_MICROSECONDS = 1000;
/** Added to each round trip to a file server. */
const NETWORK_MICROSECONDS = 200;
/** The mount points of the network filesystems that have been started, by their kind. */
const servers = new Map<string, string>();

export interface Player {
  subject: Subject;
  /** The source, as this subject shows it. */
  directory: string;
  daemon?: Daemon;
}

export interface Places {
  /** The source without any mount: the place to prepare files, unseen by the subjects' caches. */
  backing: string;
  /** For inputs that are not part of the measurement. */
  aside: string;
}

export interface Stage extends Places {
  players: Player[];
}

/** Starts the network filesystems that `--storage` names, which needs root. Returns what stops them. */
export async function startFileServers(storage: string[]): Promise<() => Promise<unknown>> {
  const started: NetworkFs[] = [];
  for (const kind of ['moosefs', 'glusterfs'] as const) {
    if (!storage.includes(kind)) continue;
    const server = await startNetworkFs(kind, { delayUs: NETWORK_MICROSECONDS }).catch((error: unknown) => {
      throw failure(describeError(error));
    });
    started.push(server);
    servers.set(kind, server.path);
  }
  return () => Promise.all(started.map((server) => server.stop()));
}

export function temporaryDirectory(storage: string): { path: string; remove: () => void } {
  const known = FILESYSTEMS.get(storage);
  const given = isAbsolute(storage) ? storage : servers.get(storage);
  const parent = given ?? known?.places.find((place) => statfsSync(place).type === known.magic);
  if (!parent)
    throw failure(
      `found no ${storage} here: give --storage tmpfs, ext4, slow, moosefs, glusterfs or an absolute directory`,
    );
  try {
    const path = realpathSync(mkdtempSync(join(parent, 'iofs-bench-')));
    return { path, remove: atLatestOnExit(() => spawnSync('rm', ['-rf', '--one-file-system', path])) };
  } catch (error) {
    throw failure(`cannot write in ${parent}: ${describeError(error)}`);
  }
}

export function makeHome(directory: string): string {
  mkdirSync(directory);
  writeFileSync(join(directory, MODEL_FILE), modelText());
  return directory;
}

function startSlowSource(backing: string, home: string): Promise<Daemon> {
  mkdirSync(home);
  const program = quote(join(REPO, 'test/support/slow-fs'));
  return Daemon.start(`exec ${program} {source} {mount} ${SLOW_MICROSECONDS}`, backing, home);
}

/** A figure of iofs counts only if the agent did all its work, so its profile is checked. */
export function finishedProfile(path: string, name: string): Batch[] {
  const batches = [...readProfile(path)];
  for (const { agent, health } of batches) {
    if (!agent.classified) throw failure(`${name} did not classify`);
    if (health.faults) throw failure(`${name} failed ${health.faults} requests`);
  }
  if (!batches.at(-1)?.closing) throw failure(`${name} did not finish its profile`);
  return batches;
}

export function countEvents(batches: Batch[]): { events: number; lostEvents: number } {
  const operations = batches.flatMap(({ scopes }) => scopes.flatMap((scope) => Object.values(scope.operations)));
  return {
    events: operations.reduce((sum, { count }) => sum + count, 0),
    lostEvents: batches.reduce((sum, { health }) => sum + health.lostEvents, 0),
  };
}

/** Mounts the subjects on a new directory, runs `measure`, and returns what each daemon used in all. */
export async function onStage(
  storage: string,
  subjects: Subject[],
  measure: (stage: Stage) => Promise<void>,
): Promise<DaemonTotals[]> {
  const data = temporaryDirectory(storage);
  const aside = temporaryDirectory(tmpdir());
  const homeOf = (subject: Subject): string => join(aside.path, `subject-${subject.name}`);
  const slow = storage === 'slow' ? await startSlowSource(data.path, join(aside.path, 'slow')) : undefined;
  const source = slow?.mountPoint ?? data.path;
  const players: Player[] = [];
  for (const subject of subjects) {
    const daemon = subject.command ? await Daemon.start(subject.command, source, makeHome(homeOf(subject))) : undefined;
    players.push({ subject, daemon, directory: daemon?.mountPoint ?? source });
  }

  await measure({ backing: data.path, aside: aside.path, players });

  const totals: DaemonTotals[] = [];
  for (const { subject, daemon } of players) {
    if (!daemon) continue;
    const usage = { cpuSeconds: daemon.cpuSeconds(), peakBytes: daemon.memoryBytes('VmHWM') };
    await daemon.stop();
    totals.push({
      subject: subject.name,
      ...usage,
      ...(subject.settings && countEvents(finishedProfile(join(homeOf(subject), PROFILE_FILE), subject.name))),
    });
  }
  await slow?.stop();
  aside.remove();
  data.remove();
  return totals;
}
