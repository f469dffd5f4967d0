import { type Command, Option } from 'commander';
import { MODEL_FORMS, type ModelForm } from '@iofs-ts/analysis/fit/forms';
import type { CalibrateFlags } from '../models/calibrate.ts';
import type { FitFlags } from '../models/fit.ts';

const CALIBRATE_EXAMPLES = `
Beside MODEL.csv it writes MODEL.html, with charts, and MODEL-raw/, with the times in blackheap's layout.
If it is interrupted, the same command resumes.

Examples:
  iofs calibrate /scratch/me -o scratch.csv              at most two minutes; later runs there use the model
  iofs calibrate /scratch/me -o scratch.csv --thorough   at blackheap's scale: 25 GiB, and it can take hours`;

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
    .command('calibrate')
    .description('measure a filesystem and fit a latency model to it')
    .argument('<directory>', 'where to put the test file')
    .requiredOption('-o, --output <file>', 'the model to write, as CSV')
    .addOption(formOption('piecewise'))
    .option('--thorough', '1,000 calls of each of 24 sizes, with no time limit')
    .option('--size <size>', 'the size of the test file (default: 1G, or 25G with --thorough)')
    .option('--no-remember', 'do not use the model in later runs on this filesystem')
    .addHelpText('after', CALIBRATE_EXAMPLES)
    .action(async (directory: string, flags: CalibrateFlags) => {
      await (await import('../models/calibrate.ts')).calibrate(directory, flags);
    });

  program
    .command('fit')
    .description("fit a latency model to blackheap's raw output")
    .argument('<raw>', 'a folder of <Scenario>/<read|write>/<size>.txt, or all_raw_data.csv')
    .requiredOption('-o, --output <file>', 'the model to write, as CSV')
    .addOption(formOption('constant-linear'))
    .addHelpText('after', FIT_EXAMPLES)
    .action(async (raw: string, flags: FitFlags) => (await import('../models/fit.ts')).fit(raw, flags));
}
