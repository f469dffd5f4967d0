/** What is compared: no monitor, bindfs, each engine and mode of iofs, and the peers. */
import { join } from 'node:path';
import { MODES } from '@iofs-ts/core/batch';
import type { Options } from './options.ts';
import { IOFS, quote } from './system.ts';

export const NO_MOUNT = 'none';
export const BINDFS = 'bindfs';
export const DARSHAN = 'darshan';
export const PRELOAD = 'preload';
/** What `iofs run` and `iofs mount` are by default. */
export const DEFAULT_FUSE = 'direct-exact';
export const FUSE_ENGINES = ['direct', 'fuse-native'];

/** Every command runs in a directory of its own, which holds a model under this name. */
export const MODEL_FILE = 'model.csv';
export const PROFILE_FILE = 'profile.iofs';

export interface Subject {
  name: string;
  /** Mounts `{source}` on `{mount}`. */
  command?: string;
  /** For iofs itself: its command, and the flags that `mount` and `run` share. */
  iofs?: string;
  settings?: string[];
}

export function runFlags(settings: string[], model: string, profile: string): string[] {
  return [...settings, '--classificationfile', model, '-o', profile];
}

function fuseAgent(name: string, settings: string[], iofs = IOFS): Subject {
  const flags = runFlags(settings, MODEL_FILE, PROFILE_FILE);
  return { name, iofs, settings, command: `${quote(iofs)} mount -f {mount} {source} ${flags.join(' ')}` };
}

function preloadAgent(name: string, iofs = IOFS): Subject {
  return { name, iofs, settings: ['--engine', 'preload'] };
}

const FUSE_AGENTS = [
  ...FUSE_ENGINES.flatMap((engine) =>
    MODES.map((mode) => fuseAgent(`${engine}-${mode}`, ['--engine', engine, '--mode', mode])),
  ),
  // Lets the kernel remember directories for as long as bindfs does.
  fuseAgent('direct-exact-dirs', ['--mode', 'exact', '--directory-cache', '1']),
];

export const BUILT_IN: Subject[] = [
  { name: NO_MOUNT },
  { name: BINDFS, command: 'bindfs -f --no-allow-other {source} {mount}' },
  ...FUSE_AGENTS,
  preloadAgent(PRELOAD),
  { name: DARSHAN },
];

function allSubjects({ peer, checkout, darshan }: Options): Subject[] {
  return [
    ...BUILT_IN.filter(({ name }) => name !== DARSHAN || darshan),
    ...checkout.map(([name, root]) => fuseAgent(name, ['--mode', 'exact'], join(root, 'scripts/iofs'))),
    ...checkout.map(([name, root]) => preloadAgent(`${name}-preload`, join(root, 'scripts/iofs'))),
    ...peer.map(([name, command]) => ({ name, command })),
  ];
}

/** Those that are mounted, and the plain directory. */
export function chosenSubjects(options: Options, usual?: string[]): Subject[] {
  const mounts = allSubjects(options).filter(({ name, command }) => command ?? name === NO_MOUNT);
  return mounts.filter(({ name }) => (options.subjects ?? usual)?.includes(name) ?? true);
}

/** Those that start a program, and the program alone. */
export function chosenLaunchers(options: Options, usual = [NO_MOUNT, PRELOAD, DARSHAN]): Subject[] {
  const launchers = allSubjects(options).filter(({ command, settings }) => settings ?? !command);
  return launchers.filter(({ name }) => (options.subjects ?? usual).includes(name));
}

/** Has the 16 rows of a fitted model, so that classifying costs what it would. The figures are made up. */
export function modelText(): string {
  const rows = ['SameOffset', 'Sequential', 'Reverse', 'RandomUncached'].flatMap((name, rank) =>
    [0, 1].flatMap((isRead) => [
      `${name},${isRead},0,${2e-6 * 4 ** rank},0,4096`,
      `${name},${isRead},${1e-10 * 2 ** rank},${2e-6 * 4 ** rank},4097,0`,
    ]),
  );
  return ['benchmark_type,is_read_op,slope,y_intercept,left_bound,right_bound', ...rows, ''].join('\n');
}
