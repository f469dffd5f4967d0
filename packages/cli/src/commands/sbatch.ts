import { Command } from 'commander';
import { parsePathsInFlags } from '../settings/flags.ts';
import { batch } from './batch.ts';
import type { CommandDefinition } from './definition.ts';

/** The flags of `iofs-sbatch` are those of `iofs batch`, to which the job hands them on. */
function batchParser(program: Command): Command {
  const parser = new Command('batch').copyInheritedSettings(program);
  batch.define(parser);
  parsePathsInFlags(parser);
  return parser;
}

export const sbatch: CommandDefinition = {
  summary: 'submit a batch script, and monitor it on every node (iofs-sbatch)',
  description: 'Submit an unchanged batch script. Its own I/O and that of its srun steps end up in one report.',
  examples: `
Options, among those of sbatch:
  --strict             fail the job if monitoring cannot start
  --watch <dir>        directory to monitor; repeat it for several (default: the working directory; under preload, all)
  --profile-dir <dir>  where the job's directory goes (default: beside the job's output)
  and the long form of each setting of \`iofs run\`, such as --mode and --collector

Examples:
  iofs-sbatch job.sh
  iofs-sbatch -N 4 --time 1:00:00 --watch /scratch/run job.sh input.dat`,
  define(command) {
    // Every argument reaches the action, since most are meant for SLURM.
    command
      .argument('[arguments...]')
      .helpOption(false)
      .allowUnknownOption()
      .passThroughOptions()
      .usage('[options] <script> [arguments...]')
      .action(async (): Promise<void> => {
        const { givenFlags, launchOptions } = await import('../settings/launch-options.ts');
        const parser = batchParser(command.parent!);
        (await import('@iofs-ts/launch/slurm/sbatch')).sbatch({
          takesValue: (flag) => parser.options.find(({ long }) => long === flag && flag !== '--remove')?.required,
          parse: (words) => {
            parser.parseOptions(words);
            return givenFlags(parser);
          },
          loadSettings: launchOptions(parser).loadSettings,
          help: () => command.help(),
        });
      });
  },
};
