import type { Command } from 'commander';
import { addSettingFlags } from '../settings/flags.ts';
import type { launchOptions } from '../settings/launch-options.ts';

async function optionsOf(command: Command): Promise<ReturnType<typeof launchOptions>> {
  return (await import('../settings/launch-options.ts')).launchOptions(command);
}

const RUN_EXAMPLES = `
Exit code: the command's; 128+N if it died of signal N; 125 if monitoring could not start;
126 if the command cannot be executed; 127 if it was not found.

Examples:
  iofs run -- ./app input.dat
  iofs run --watch /scratch/in --watch /scratch/out -o app.iofs -- python train.py
  iofs run --engine preload --html make.html -- make -j8`;

const MOUNT_EXAMPLES = `
The word "mount" may be left out.

Examples:
  iofs /mnt/watched /scratch/data
  iofs mount -f /mnt/watched /scratch/data -o data.iofs
  iofs /mnt/watched /scratch/data --in-server http://db:8086 --in-db iofs`;

const UNMOUNT_EXAMPLES = `
Examples:
  iofs unmount /mnt/watched`;

const TASK_EXAMPLES = `
Examples:
  srun iofs-task ./app input.dat
  mpirun -n 8 iofs-task --watch /scratch/run -o profiles -- ./app
  iofs report iofs-$SLURM_JOB_ID`;

const SBATCH_EXAMPLES = `
Options, among those of sbatch:
  --strict             fail the job if monitoring cannot start
  --watch <dir>        directory to monitor; repeat it for several (default: the working directory; under preload, all)
  --profile-dir <dir>  where the job's directory goes (default: beside the job's output)
  and the long form of each setting of \`iofs run\`, such as --mode and --collector

Examples:
  iofs-sbatch job.sh
  iofs-sbatch -N 4 --time 1:00:00 --watch /scratch/run job.sh input.dat`;

function withSettings(command: Command): Command {
  return addSettingFlags(command, ['agent', 'sinks', 'collectorClient']);
}

function withWatch(command: Command): Command {
  const help =
    "directory to monitor; repeat it for several (default: the current one; under preload, all but the system's)";
  return command.option('-w, --watch <dir>', help, (directory, earlier?: string[]) => [...(earlier ?? []), directory]);
}

function defineRun(program: Command): void {
  const command = withWatch(program.command('run'))
    .summary('monitor one program')
    .description('Run a program unchanged, record what it does in the watched directories, and print a summary.')
    .usage('[options] -- <command...>')
    .argument('<command...>', 'the program and its arguments')
    .option('-o, --output <file>', 'the profile to write (default: iofs-<time>-<pid>.iofs)')
    .option('--force', 'replace the profile if it exists')
    .option('--html <file>', 'also write the report as a web page')
    .option('-q, --quiet', 'print no summary')
    .passThroughOptions()
    .addHelpText('after', RUN_EXAMPLES)
    .action(async (words: string[]): Promise<void> =>
      (await import('@iofs-ts/launch/slurm/rank')).runOrJoin(words, await optionsOf(command)),
    );
  withSettings(command);
}

function defineMount(program: Command): void {
  const command = program
    .command('mount', { isDefault: true })
    .summary('keep a monitored view of a directory')
    .description('Show SOURCE at MOUNTPOINT and record every operation. Returns once the mount is ready.')
    .usage('[options] <mountpoint> <source>')
    // Optional for the parser, since a bare `iofs` and a mistyped command arrive here too.
    .argument('[mountpoint]', 'where programs reach the files')
    .argument('[source]', 'the directory that holds them')
    .option('-f, --foreground', 'stay in front until it is unmounted or stopped')
    .option('-o, --output <file>', 'the profile to write (default: in the state directory)')
    .option('--force', 'replace the profile if it exists')
    .addHelpText('after', MOUNT_EXAMPLES)
    .action(async (mountPoint?: string, source?: string): Promise<void> => {
      if (program.args.length === 0) program.help({ error: true });
      if (mountPoint === undefined || source === undefined) {
        const mistyped = mountPoint !== undefined && program.args[0] !== 'mount';
        const cause = mistyped ? `'${mountPoint}' is no command, and ` : '';
        return command.error(`error: ${cause}a mount needs MOUNTPOINT and SOURCE: see iofs --help`);
      }
      await (await import('@iofs-ts/launch/mount/mount')).mount(mountPoint, source, await optionsOf(command));
    });
  withSettings(command);
}

function defineUnmount(program: Command): void {
  program
    .command('unmount')
    .alias('umount')
    .summary('end a mount')
    .description('End a mount, or clear a stale one. Returns once the last interval is written or spooled.')
    .argument('<mountpoint>')
    .option('-z, --lazy', 'detach a busy mount now, and wait for the programs that still use it')
    .addHelpText('after', UNMOUNT_EXAMPLES)
    .action(async (mountPoint: string, options: { lazy?: boolean }) => {
      await (await import('@iofs-ts/launch/mount/unmount')).unmount(mountPoint, options);
    });
}

function withJobOptions(command: Command): Command {
  return withWatch(command)
    .argument('<command...>', 'the program and its arguments')
    .option('--strict', 'fail if monitoring cannot start, where the default is to run unmonitored')
    .passThroughOptions();
}

function defineTask(program: Command): void {
  const command = withJobOptions(program.command('task'))
    .summary('monitor the tasks of srun or mpirun (iofs-task)')
    .description('Run one task of a job step. The tasks on a node share one agent, which writes one profile.')
    .usage('[options] [--] <command...>')
    .option('-o, --output <dir>', 'the directory for the profiles (default: iofs-<job>)')
    .addHelpText('after', TASK_EXAMPLES)
    .action(async (words: string[], { strict }: { strict?: boolean }): Promise<void> => {
      const loaded = await import('@iofs-ts/launch/slurm/task').catch(async (error: unknown) => {
        (await import('@iofs-ts/launch/slurm/unmonitored')).runUnmonitored(words, error, strict);
      });
      await loaded?.task(words, await optionsOf(command));
    });
  withSettings(command);
}

function defineSbatch(program: Command): void {
  // What the submitted job runs.
  const batch = withJobOptions(program.command('batch', { hidden: true }))
    .option('--profile-dir <dir>')
    .option('--remove <file>')
    .action(async (words: string[]): Promise<void> =>
      (await import('@iofs-ts/launch/slurm/batch')).batch(words, await optionsOf(batch)),
    );
  withSettings(batch);
  // Fails on a node where `batch` would not even load.
  program.command('can-batch', { hidden: true }).action(async () => {
    await import('@iofs-ts/launch/slurm/batch');
  });

  // Every argument reaches the action, since most are meant for SLURM.
  const command = program
    .command('sbatch')
    .argument('[arguments...]')
    .helpOption(false)
    .allowUnknownOption()
    .passThroughOptions()
    .summary('submit a batch script, and monitor it on every node (iofs-sbatch)')
    .description('Submit an unchanged batch script. Its own I/O and that of its srun steps end up in one report.')
    .usage('[options] <script> [arguments...]')
    .addHelpText('after', SBATCH_EXAMPLES)
    .action(async (): Promise<void> => {
      const { givenFlags, launchOptions } = await import('../settings/launch-options.ts');
      (await import('@iofs-ts/launch/slurm/sbatch')).sbatch({
        takesValue: (flag) => batch.options.find(({ long }) => long === flag && flag !== '--remove')?.required,
        parse: (words) => {
          batch.parseOptions(words);
          return givenFlags(batch);
        },
        loadSettings: launchOptions(batch).loadSettings,
        help: () => command.help(),
      });
    });
}

/** Each takes milliseconds to define, so a start that knows its command's `name` leaves out most. */
export function defineMonitor(program: Command, name?: string): void {
  const all = [defineRun, defineMount, defineUnmount, defineTask, defineSbatch];
  for (const define of name === 'run' ? [defineRun] : name === 'task' ? [defineTask] : all) define(program);
  // A default command would otherwise take the place of `iofs help`.
  program.helpCommand(true);
}
