/** The benchmark's command line. */
import { Command, InvalidArgumentError } from 'commander';

export interface Options {
  suites: string[];
  /** Unset, these three leave the choice to each suite. */
  workloads?: string[];
  storage?: string[];
  processes?: number[];
  subjects?: string[];
  peer: [name: string, command: string][];
  rounds: number;
  seconds: number;
  json?: string;
}

export interface Names {
  suites: string[];
  workloads: string[];
  subjects: string[];
}

const EXAMPLES = `
Examples:
  npm run bench
  npm run bench -- --suites core --storage tmpfs --workloads create,unlink --subjects bindfs,direct-exact
  npm run bench -- --suites jobs --workloads checkpoint --subjects none,direct-exact --rounds 15
  npm run bench -- --peer 'll=passthrough_ll -o source={source} {mount}' --json result.json`;

function list(text: string): string[] {
  return text.split(',').map((item) => item.trim());
}

function positive(text: string): number {
  if (!(Number(text) > 0 && Number(text) <= 1000)) throw new InvalidArgumentError('Give a number above 0, up to 1000.');
  return Number(text);
}

function count(text: string): number {
  if (!Number.isInteger(positive(text))) throw new InvalidArgumentError('Give a whole number.');
  return Number(text);
}

function addPeer(text: string, peers: Options['peer']): Options['peer'] {
  const [, name, command] = /^([\w.-]+)=(.*)$/s.exec(text) ?? [];
  if (!name || !command?.includes('{source}') || !command.includes('{mount}')) {
    throw new InvalidArgumentError('Give NAME=COMMAND, with {source} and {mount} in the command.');
  }
  return [...peers, [name, command]];
}

export function parseOptions(names: Names): Options {
  const command = new Command('npm run bench --')
    .description(
      'Measures iofs beside no mount, bindfs and other filesystems. In each round the subjects take turns, and a ' +
        'ratio compares samples of the same round. Shown are the median, and the lowest and highest ratio.',
    )
    .option('--suites <names>', 'what to run', list, names.suites)
    .option('--workloads <names>', `only these: ${names.workloads.join(', ')}`, list)
    .option('--subjects <names>', `only these: ${names.subjects.join(', ')}, or a peer's name`, list)
    .option('--storage <places>', 'tmpfs, ext4, slow (1 ms a call) or absolute directories', list)
    .option('--processes <counts>', 'how many processes make the load at once', (text) => list(text).map(count))
    .option('--peer <name=command>', 'a shell command that mounts {source} on {mount}; repeatable', addPeer, [])
    .option('--rounds <count>', 'samples of each subject', count, 3)
    .option('--seconds <seconds>', 'length of one sample', positive, 0.2)
    .option('--json <file>', 'also write every sample to this file')
    .addHelpText('after', EXAMPLES)
    .exitOverride((error) => process.exit(error.exitCode === 0 ? 0 : 2));
  const options = command.parse().opts<Options>();
  const subjects = [...names.subjects, ...options.peer.map(([name]) => name)];
  if (new Set(subjects).size < subjects.length) command.error('error: give each peer a name of its own');
  for (const [kind, known] of Object.entries({ ...names, subjects })) {
    const unknown = options[kind as keyof Names]?.find((name) => !known.includes(name));
    if (unknown !== undefined) command.error(`error: "${unknown}" is none of the ${kind}: ${known.join(', ')}`);
  }
  return options;
}

/** The entries that `--workloads` names, or else the suite's own choice, or else all. */
export function chosen<Item>(items: Record<string, Item>, options: Options, usual?: string[]): [string, Item][] {
  return Object.entries(items).filter(([name]) => (options.workloads ?? usual)?.includes(name) ?? true);
}
