import type { CalibrateFlags } from '../models/calibrate.ts';
import type { CommandDefinition } from './definition.ts';
import { formOption } from './model-flag.ts';

export const calibrate: CommandDefinition = {
  summary: 'measure a filesystem and fit a latency model to it',
  examples: `
Beside MODEL.csv it writes MODEL.html, with charts, and MODEL-raw/, with the times in blackheap's layout.
If it is interrupted, the same command resumes.

Examples:
  iofs calibrate /scratch/me -o scratch.csv              at most two minutes; later runs there use the model
  iofs calibrate /scratch/me -o scratch.csv --thorough   at blackheap's scale: 25 GiB, and it can take hours`,
  define(command) {
    command
      .argument('<directory>', 'where to put the test file')
      .requiredOption('-o, --output <file>', 'the model to write, as CSV')
      .addOption(formOption('piecewise'))
      .option('--thorough', '1,000 calls of each of 24 sizes, with no time limit')
      .option('--size <size>', 'the size of the test file (default: 1G, or 25G with --thorough)')
      .option('--no-remember', 'do not use the model in later runs on this filesystem')
      .action(async (directory: string, flags: CalibrateFlags) => {
        await (await import('../models/calibrate.ts')).calibrate(directory, flags);
      });
  },
};
