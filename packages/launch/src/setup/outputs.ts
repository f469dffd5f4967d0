import { guardOutputs, type Output } from '@iofs-ts/core/output/guard';
import type { Settings } from './settings.ts';

/** Before an agent opens any of its files. `inputs` are those of the command that it monitors. */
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
