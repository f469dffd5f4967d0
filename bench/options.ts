/** The benchmark's command line. */
import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { Command, InvalidArgumentError } from 'commander';

export interface Options {
  suites: string[];
  /** Unset, these three leave the choice to each suite. */
  workloads?: string[];
  storage?: string[];
  processes?: number[];
  subjects?: string[];
  peer: [name: string, command: string][];
  checkout: [name: string, root: string][];
  darshan?: string;
  rounds: number;
  seconds: number;
  duration?: number;
  rate: number;
  nodes?: number;
  outage?: number;
  strict?: boolean;
  json?: string;
}

export interface Names {
  suites: string[];
  workloads: string[];
  subjects: string[];
}

const USUAL_SECONDS = 0.2;

const EXAMPLES = `
Examples:
  npm run bench
  npm run bench -- --suites core --storage tmpfs --workloads create,unlink --subjects bindfs,direct-exact
  npm run bench -- --suites jobs --workloads checkpoint --subjects none,direct-exact --rounds 15
  npm run bench -- --suites node,cost --darshan /path/to/libdarshan.so
  npm run bench -- --suites runs --storage moosefs --subjects none,preload,direct-exact
  npm run bench -- --suites core --checkout old=../iofs-1.0 --subjects direct-exact,old
  npm run bench -- --suites site --checkout old=../iofs-1.0
  npm run bench -- --peer 'll=passthrough_ll -o source={source} {mount}' --json result.json`;

function list(text: string): string[] {
  return text.split(',').map((item) => item.trim());
}

function positive(text: string): number {
  if (!(Number(text) > 0 && Number(text) <= 1000)) throw new InvalidArgumentError('Give a number above 0, up to 1000.');
  return Number(text);
}

function addPeer(text: string, peers: Options['peer']): Options['peer'] {
  const [, name, command] = /^([\w.-]+)=(.*)$/s.exec(text) ?? [];
  if (!name || !command?.includes('{source}') || !command.includes('{mount}')) {
    throw new InvalidArgumentError('Give NAME=COMMAND, with {source} and {mount} in the command.');
  }
  return [...peers, [name, command]];
}

function upTo(most: number): (text: string) => number {
  return (text) => {
    if (Number.isInteger(Number(text)) && Number(text) >= 1 && Number(text) <= most) return Number(text);
    throw new InvalidArgumentError(`Give a whole number from 1 to ${most}.`);
  };
}

/** npm runs scripts in the package's root, and says where it was called. */
export function fromCaller(...path: string[]): string {
  return resolve(process.env['INIT_CWD'] ?? '.', ...path);
}

function existing(path: string): string {
  if (!existsSync(fromCaller(path))) throw new InvalidArgumentError(`There is no ${fromCaller(path)}.`);
  return fromCaller(path);
}

function addCheckout(text: string, checkouts: Options['checkout']): Options['checkout'] {
  const [, name, root] = /^([\w.-]+)=(.+)$/s.exec(text) ?? [];
  if (!name || !root) throw new InvalidArgumentError('Give NAME=DIRECTORY.');
  existing(`${root}/scripts/iofs`);
  return [...checkouts, [name, fromCaller(root)]];
}

/** `long` are the suites that run only when they are named. */
export function parseOptions(names: Names, long: string[]): Options {
  const command = new Command('npm run bench --')
    .description(
      'Measures iofs beside no monitor, bindfs, Darshan and other peers. In each round the subjects take turns, and a ' +
        'ratio compares samples of the same round. Shown are the median, and the lowest and highest ratio.',
    )
    .option(
      '--suites <names>',
      `what to run; also ${long.join(', ')}`,
      list,
      names.suites.filter((name) => !long.includes(name)),
    )
    .option('--workloads <names>', `only these: ${names.workloads.join(', ')}`, list)
    .option('--subjects <names>', `only these: ${names.subjects.join(', ')}, or a peer's name`, list)
    .option(
      '--storage <places>',
      'tmpfs, ext4, slow (1 ms a call), moosefs, glusterfs (0.2 ms a round trip; as root) or absolute directories',
      list,
    )
    .option('--processes <counts>', 'how many processes make the load at once', (text) => list(text).map(upTo(1000)))
    .option('--peer <name=command>', 'a shell command that mounts {source} on {mount}; repeatable', addPeer, [])
    .option(
      '--checkout <name=directory>',
      'another checkout of iofs, as the subjects NAME and NAME-preload; repeatable',
      addCheckout,
      [],
    )
    .option('--darshan <library>', 'a libdarshan.so that was built without MPI', existing)
    .option('--rounds <count>', 'samples of each subject', upTo(1000), 3)
    .option('--seconds <seconds>', 'length of one sample; all other sizes follow it', positive, USUAL_SECONDS)
    .option('--duration <seconds>', 'length of pipeline, churn, collector and site', upTo(86_400))
    .option('--rate <events>', 'pipeline: events a second', upTo(1e8), 500_000)
    .option('--nodes <count>', 'simulated nodes of collector (3,000) and site (10,000)', upTo(19_000))
    .option('--outage <seconds>', 'collector: instead, keep the database down this long', upTo(3600))
    .option('--strict', 'exit with 1 if a target is missed')
    .option('--json <file>', 'also write every sample to this file')
    .addHelpText('after', EXAMPLES)
    .exitOverride((error) => process.exit(error.exitCode === 0 ? 0 : 2));
  const options = command.parse().opts<Options>();
  const subjects = [...names.subjects, ...[...options.peer, ...options.checkout].map(([name]) => name)];
  subjects.push(...options.checkout.map(([name]) => `${name}-preload`));
  if (new Set(subjects).size < subjects.length) command.error('error: give each peer a name of its own');
  for (const [kind, known] of Object.entries({ ...names, subjects })) {
    const unknown = options[kind as keyof Names]?.find((name) => !known.includes(name));
    if (unknown !== undefined) command.error(`error: "${unknown}" is none of the ${kind}: ${known.join(', ')}`);
  }
  if (options.subjects?.includes('darshan') && !options.darshan) command.error('error: give --darshan its library');
  return options;
}

/** The entries that `--workloads` names, or else the suite's own choice, or else all. */
export function chosen<Item>(items: Record<string, Item>, options: Options, usual?: string[]): [string, Item][] {
  return Object.entries(items).filter(([name]) => (options.workloads ?? usual)?.includes(name) ?? true);
}

/** `amount` with the usual `--seconds`, and in proportion otherwise. */
export function scaled(amount: number, { seconds }: Options): number {
  return Math.ceil((amount * seconds) / USUAL_SECONDS);
}
