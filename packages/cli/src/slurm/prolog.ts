/** Root's part in a job that the site monitors: it decides, signs the job's token, and starts the agent. */
import type { Command } from 'commander';
import { isChosen, prologJob } from '@iofs-ts/launch/slurm/always-on/choice';
import { nodeFiles } from '@iofs-ts/launch/slurm/always-on/node-files';
import { startJobAgent } from '@iofs-ts/launch/slurm/always-on/start-agent';
import { loadSiteSettings } from './site-settings.ts';

export async function prolog(command: Command, directory: string): Promise<void> {
  const job = prologJob(process.env);
  const { choice, profiles, forJob } = loadSiteSettings(command);
  if (!isChosen(job, choice)) return;
  const settings = forJob(job);
  // The spool is the job's own: with its token, another job's agent would send the batches as those of that job.
  settings.delivery.spoolDirectory = nodeFiles(directory).spool;
  await startJobAgent({ job, directory, settings, profiles });
}
