/** `iofs collector`: turns flags into a running collector, and signals into its end. */
import type { Command } from 'commander';
import { startCollector, type CollectorOptions } from '@iofs-ts/collector/collector';
import { parseAddress } from '@iofs-ts/collector/http/listener';
import { LIMITS } from '@iofs-ts/collector/limits';
import { createLog } from '@iofs-ts/collector/log';
import { WEEK_MS } from '@iofs-ts/collector/week/ranking';
import { RELEASE } from '@iofs-ts/core/installation';
import { hasDatabase } from '@iofs-ts/delivery/options';
import { createSinks } from '@iofs-ts/delivery/sinks/create';
import { guardOutputs } from '@iofs-ts/core/output/guard';
import { readSettingFile, settingError } from '../settings/config-file.ts';
import * as format from '../settings/formats.ts';
import { loadSettings } from '../settings/load.ts';
import { dataDirectory } from './data-directory.ts';
import { readFlag } from './read-flag.ts';

/**
 * The spool's default size in a collector. An agent's default would hold less than a minute of a large cluster's data.
 */
const DEFAULT_SPOOL_BYTES = 10 * 1024 ** 3;
/** The most disk space for jobs where the site has not asked to keep any. */
const DEFAULT_RECENT_BYTES = 5 * 1024 ** 3;
const MAX_TOKEN_FILE_BYTES = 4096;
const DAY_MS = 24 * 3600 * 1000;
const LOOPBACK = /^(localhost|127(\.\d+){3}|::1)$/;

interface Flags {
  listen: string;
  tokenFile?: string;
  tlsCert?: string;
  tlsKey?: string;
  publicUrl?: string;
  keepJobs?: boolean;
  retentionDays: string;
  retentionSize: string;
}

function siteToken({ tokenFile }: Flags): string | undefined {
  const { IOFS_TOKEN: token, IOFS_TOKEN_FILE: variableFile } = process.env;
  if (tokenFile === undefined && token) return readFlag('IOFS_TOKEN', format.token, token);
  const file = tokenFile ?? (variableFile ? format.withHome(variableFile) : undefined);
  if (file === undefined) return undefined;
  return readFlag(`the token in ${file}`, format.token, readSettingFile(file, 'the token file', MAX_TOKEN_FILE_BYTES));
}

function tlsFiles({ tlsCert, tlsKey }: Flags): CollectorOptions['tls'] {
  if (tlsCert === undefined && tlsKey === undefined) return undefined;
  if (!tlsCert || !tlsKey) throw settingError('--tls-cert and --tls-key go together: give both');
  return { certificate: tlsCert, key: tlsKey };
}

/** A name and password in the address are dropped, since it goes into every mail. */
function publicUrl(flags: Flags): string | undefined {
  if (flags.publicUrl === undefined) return undefined;
  const { origin, pathname } = new URL(readFlag('--public-url', format.url, flags.publicUrl));
  return (origin + pathname).replace(/\/+$/, '');
}

export async function serve(command: Command): Promise<void> {
  const flags = command.opts<Flags>();
  const { delivery, given } = loadSettings(command);
  guardOutputs([{ kind: 'outfile', path: delivery.outfile, flag: '--outfile' }]);
  const retention = {
    maxAgeMs: readFlag('--retention-days', format.integer(1, 36_500), flags.retentionDays) * DAY_MS,
    maxBytes: readFlag('--retention-size', format.size, flags.retentionSize),
    maxJobs: LIMITS.jobs,
  };
  if (flags.keepJobs === false && !hasDatabase(delivery)) {
    throw settingError('with --no-keep-jobs and no database, nothing would be stored: give --in-server or --es-server');
  }
  const recentRetention = {
    ...retention,
    maxAgeMs: Math.min(retention.maxAgeMs, WEEK_MS),
    maxBytes: command.getOptionValueSource('retentionSize') === 'default' ? DEFAULT_RECENT_BYTES : retention.maxBytes,
  };
  const log = createLog();
  const options: CollectorOptions = {
    address: parseAddress(flags.listen),
    dataDirectory: dataDirectory(command),
    token: siteToken(flags),
    tls: tlsFiles(flags),
    publicUrl: publicUrl(flags),
    spoolBytes: given.includes('spool-size') ? delivery.spoolBytes : DEFAULT_SPOOL_BYTES,
    retention: flags.keepJobs || !hasDatabase(delivery) ? retention : undefined,
    recentRetention: flags.keepJobs === false ? undefined : recentRetention,
    sinks: createSinks(delivery),
    log,
  };
  const stopped = new Promise<string>((resolve) => process.on('SIGTERM', resolve).on('SIGINT', resolve));
  const collector = await startCollector(options);
  process.on('SIGHUP', () => collector.reloadTls());
  const sinks = [...options.sinks.map((sink) => sink.name), ...(options.retention ? ['the job store'] : [])];
  log.info({ url: collector.url, dataDirectory: options.dataDirectory, sinks, release: RELEASE }, 'listening');
  if (!options.tls && !LOOPBACK.test(options.address.host)) {
    log.warn('tokens cross the network in the clear: add --tls-cert and --tls-key, unless a proxy does TLS');
  }

  log.info({ signal: await stopped }, 'draining');
  const left = (await collector.close(delivery.drainMs)).batches;
  log.info({ spooledBatches: left }, left > 0 ? 'stopped; the next start sends what is left in the spool' : 'stopped');
}
