/** For an administrator who runs the hook by hand. Under SLURM it hides every failure from the job, and only logs it. */
import type { Command } from 'commander';
import { ENGINE_TABLE } from '@iofs-ts/agent/engines/table';
import { describeError, IofsError } from '@iofs-ts/core/errors';
import { printLine } from '@iofs-ts/core/text/say';
import { CollectorSink } from '@iofs-ts/delivery/sinks/collector';
import { loadSiteSettings } from './site-settings.ts';

const PATIENCE_MS = 10_000;

export async function check(command: Command): Promise<void> {
  const { choice, forJob } = loadSiteSettings(command);
  const problem = ENGINE_TABLE.preload.problem?.();
  if (problem) throw new IofsError('engine-missing', problem);
  printLine(`The settings are valid, and ${Number((choice.share * 100).toFixed(6))}% of the jobs will be monitored.`);
  const { collector, ca } = forJob({ id: '0', user: 'root', cluster: 'check' }).delivery;
  for (const url of collector?.urls ?? []) {
    const sink = new CollectorSink({ urls: [url], token: collector!.token }, { ca });
    try {
      await sink.probe(AbortSignal.timeout(PATIENCE_MS));
      printLine(`${url} accepts a job's token.`);
    } catch (error) {
      throw new IofsError('collector-refuses', `${url} does not take a job's batches: ${describeError(error)}`);
    } finally {
      await sink.close();
    }
  }
}
