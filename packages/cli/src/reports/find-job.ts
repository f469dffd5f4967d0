/** `iofs report --job`: the profiles that a job has left where the site keeps them, or else the collectors' copy. */
import { mkdtempSync, rmSync, statSync } from 'node:fs';
import { homedir, tmpdir, userInfo } from 'node:os';
import { join } from 'node:path';
import type { Command } from 'commander';
import { EXIT_USAGE, IofsError } from '@iofs-ts/core/errors';
import { say } from '@iofs-ts/core/text/say';
import { findJobProfiles, profileRoot } from '@iofs-ts/launch/slurm/always-on/profiles';
import { authorities } from '../settings/destinations.ts';
import { layeredSettings } from '../settings/load.ts';

/** Clusters that share a home directory number their jobs apart. */
function ofOneCluster(found: Map<string, string[]>, job: string): string[] {
  const changedMs = (cluster: string): number => statSync(found.get(cluster)![0]!).mtimeMs;
  const clusters = [...found.keys()].sort((a, b) => changedMs(b) - changedMs(a));
  const cluster = clusters.find((name) => name === process.env['SLURM_CLUSTER_NAME']) ?? clusters[0]!;
  if (clusters.length > 1) {
    say(`${clusters.join(' and ')} have a job ${job}, and this is that of ${cluster}: SLURM_CLUSTER_NAME chooses`);
  }
  return found.get(cluster)!;
}

export async function findJob(command: Command, job: string): Promise<string[]> {
  if (!/^\d+(_\d+)?$/.test(job)) {
    const message = `--job takes a SLURM job's id, such as 4711 or 4711_7, and not "${job.slice(0, 60)}"`;
    throw new IofsError('job-invalid', message, { exitCode: EXIT_USAGE });
  }
  const settings = layeredSettings(command);
  const { collector: urls = [], 'slurm-profiles': profiles } = settings.values;
  const root = profileRoot(profiles!, userInfo().username, homedir());
  const kept = root === undefined || command.getOptionValue('collector') ? undefined : findJobProfiles(root, job);
  if (kept?.size) return ofOneCluster(kept, job);
  if (urls.length === 0) {
    const absence = root === undefined ? 'this site keeps no profiles of jobs' : `${root} has no profile of job ${job}`;
    const cure = 'if the job was monitored, --collector and --token-file fetch its report';
    throw new IofsError('no-profiles', `${absence}: ${cure}`);
  }
  const directory = mkdtempSync(join(tmpdir(), 'iofs-job-'));
  process.on('exit', () => rmSync(directory, { recursive: true, force: true }));
  const { downloadJob } = await import('./download-job.ts');
  return downloadJob({ urls, token: settings.secret('token'), ca: authorities(settings) }, job, directory);
}
