import type { FitFlags } from '../models/fit.ts';
import type { CommandDefinition } from './definition.ts';
import { formOption } from './model-flag.ts';

export const fit: CommandDefinition = {
  summary: "fit a latency model to blackheap's raw output",
  examples: `
Examples:
  iofs fit blackheap-output/ -o model.csv                  from blackheap's folders
  iofs fit all_raw_data.csv -o model.csv --model linear    from its table, as one line for each class
  iofs run --classificationfile model.csv -- ./app         use the model`,
  define(command) {
    command
      .argument('<raw>', 'a folder of <Scenario>/<read|write>/<size>.txt, or all_raw_data.csv')
      .requiredOption('-o, --output <file>', 'the model to write, as CSV')
      .addOption(formOption('constant-linear'))
      .action(async (raw: string, flags: FitFlags) => (await import('../models/fit.ts')).fit(raw, flags));
  },
};
