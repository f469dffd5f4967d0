import { type Command, Option } from 'commander';
import { MODEL_FORMS, type ModelForm } from '@iofs-ts/analysis/fit/forms';
import type { FitFlags } from '../models/fit.ts';

const FIT_EXAMPLES = `
Examples:
  iofs fit blackheap-output/ -o model.csv                  from blackheap's folders
  iofs fit all_raw_data.csv -o model.csv --model linear    from its table, as one line for each class
  iofs run --classificationfile model.csv -- ./app         use the model`;

function formOption(standard: ModelForm): Option {
  return new Option('--model <form>', 'the form of the model').choices(MODEL_FORMS).default(standard);
}

export function defineModels(program: Command): void {
  program
    .command('fit')
    .description("fit a latency model to blackheap's raw output")
    .argument('<raw>', 'a folder of <Scenario>/<read|write>/<size>.txt, or all_raw_data.csv')
    .requiredOption('-o, --output <file>', 'the model to write, as CSV')
    .addOption(formOption('constant-linear'))
    .addHelpText('after', FIT_EXAMPLES)
    .action(async (raw: string, flags: FitFlags) => (await import('../models/fit.ts')).fit(raw, flags));
}
