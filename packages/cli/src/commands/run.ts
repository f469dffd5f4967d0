import type { CommandDefinition } from './definition.ts';
import { optionsOf, withSettings, withWatch } from './launch-flags.ts';

export const run: CommandDefinition = {
  summary: 'monitor one program',
  description: 'Run a program unchanged, record what it does in the watched directories, and print a summary.',
  examples: `
Exit code: the command's; 128+N if it died of signal N; 125 if monitoring could not start;
126 if the command cannot be executed; 127 if it was not found.

Examples:
  iofs run -- ./app input.dat
  iofs run --watch /scratch/in --watch /scratch/out -o app.iofs -- python train.py
  iofs run --engine preload --html make.html -- make -j8`,
  define(command) {
    withWatch(command)
      .usage('[options] -- <command...>')
      .argument('<command...>', 'the program and its arguments')
      .option('-o, --output <file>', 'the profile to write (default: iofs-<time>-<pid>.iofs)')
      .option('--force', 'replace the profile if it exists')
      .option('--html <file>', 'also write the report as a web page')
      .option('-q, --quiet', 'print no summary')
      .passThroughOptions()
      .action(async (words: string[]): Promise<void> =>
        (await import('@iofs-ts/launch/slurm/rank')).runOrJoin(words, await optionsOf(command)),
      );
    withSettings(command);
  },
};
