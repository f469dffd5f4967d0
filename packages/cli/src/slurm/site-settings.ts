/** The settings with which a site monitors every job, and the part of them that one job's agent may have. */
import { statSync } from 'node:fs';
import type { Command } from 'commander';
import { signJobToken } from '@iofs-ts/collector/access/job-tokens';
import { hasDatabase } from '@iofs-ts/delivery/options';
import type { JobChoice, PrologJob } from '@iofs-ts/launch/slurm/always-on/choice';
import { settingError } from '../settings/config-file.ts';
import type { LayeredSettings } from '../settings/layered.ts';
import { layeredSettings, type Settings, settingsFrom } from '../settings/load.ts';

const DAY_MS = 24 * 3600 * 1000;
/** They must fit into the probe's list. */
const MAX_PROGRAM_BYTES = 1000;

export interface SiteSettings {
  choice: JobChoice;
  profiles: string;
  /** They hold a token for that job in place of the site's. */
  forJob: (job: Pick<PrologJob, 'id' | 'user' | 'cluster'>) => Settings;
}

function refuseExposedToken({ values, configPath }: LayeredSettings): void {
  const path = values['token-file'] ?? (values.token && configPath);
  if (path && statSync(path).mode & 0o077) {
    throw settingError(`other users can get at the site's token in ${path}: chmod 600 it`);
  }
}

function refuseUnfit(layered: LayeredSettings, { delivery, engine, given }: Settings): void {
  const { values } = layered;
  // A database would believe whatever a user put into their agent's spool.
  if (hasDatabase(delivery))
    throw settingError("a job's agent must not write to a database: give that to the collector");
  if (given.includes('engine') && engine !== 'preload')
    throw settingError(`${layered.where('engine')} must be preload`);
  if (delivery.collector && !delivery.collector.token) {
    throw settingError(`${layered.where('collector')} needs the site's token: add token-file`);
  }
  if (!delivery.collector && values['slurm-profiles'] === 'none') {
    throw settingError(
      `${layered.where('slurm-profiles')} is none and there is no collector, so nothing would be kept`,
    );
  }
  if (Buffer.byteLength(values['slurm-skip-programs']?.join() ?? '') > MAX_PROGRAM_BYTES) {
    throw settingError(`${layered.where('slurm-skip-programs')} may have ${MAX_PROGRAM_BYTES} characters at most`);
  }
}

export function loadSiteSettings(command: Command): SiteSettings {
  const layered = layeredSettings(command);
  const { values } = layered;
  const settings = settingsFrom(layered);
  refuseUnfit(layered, settings);
  refuseExposedToken(layered);
  const forJob: SiteSettings['forJob'] = ({ id, user, cluster: slurmCluster }) => {
    const tags = { cluster: slurmCluster, ...settings.tags };
    const grant = {
      user,
      job: id,
      cluster: tags.cluster,
      expiresMs: Date.now() + values['slurm-token-days']! * DAY_MS,
    };
    const site = settings.delivery.collector;
    const collector = site && { urls: site.urls, token: signJobToken(site.token!, grant) };
    return {
      ...settings,
      configPath: undefined,
      engine: 'preload',
      given: [...settings.given, 'engine'],
      skippedPrograms: values['slurm-skip-programs'],
      tags,
      siteCluster: tags.cluster,
      delivery: { ...settings.delivery, collector, tags, temporarySpool: true },
    };
  };
  const choice = {
    share: values['slurm-share']!,
    skippedPartitions: values['slurm-skip-partitions'] ?? [],
    skippedUsers: values['slurm-skip-users'] ?? [],
  };
  return { choice, profiles: values['slurm-profiles']!, forJob };
}
