import { guardOutputs, type Output } from '@iofs-ts/core/output/guard';
import type { Settings } from './settings.ts';

/**
 * Refuses an output that would overwrite another file. Call it before the agent opens any. `inputs` are the files that
 * the monitored command may read.
 */
export function guardAgentOutputs(settings: Settings, others: Output[] = [], inputs: string[] = []): void {
  const { configPath, classificationfile, csvRwPath, logfile, delivery } = settings;
  const own = [configPath, classificationfile].filter((path) => path !== undefined);
  guardOutputs(
    [
      ...others,
      { kind: 'trace', path: csvRwPath, flag: '--csv-rw-path' },
      { kind: 'log', path: logfile, flag: '--logfile' },
      { kind: 'outfile', path: delivery.outfile, flag: '--outfile' },
    ],
    [...own, ...inputs],
  );
}
