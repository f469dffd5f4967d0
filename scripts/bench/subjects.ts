/** What is compared: no mount, bindfs, each engine and mode of iofs, and the peers. */
import { ENGINES, MODES } from '@iofs-ts/core/batch';
import type { Options } from './options.ts';
import { IOFS, quote } from './system.ts';

export const NO_MOUNT = 'none';
export const BINDFS = 'bindfs';

/** Every command runs in a directory of its own, which holds a model under this name. */
export const MODEL_FILE = 'model.csv';
export const PROFILE_FILE = 'profile.iofs';

export interface Subject {
  name: string;
  /** Mounts `{source}` on `{mount}`. */
  command?: string;
  /** For iofs itself: the flags that `mount` and `run` share. */
  flags?: string[];
}

function agent(name: string, settings: string[]): Subject {
  const flags = [...settings, '--classificationfile', MODEL_FILE, '-o', PROFILE_FILE];
  return { name, flags, command: `${quote(IOFS)} mount -f {mount} {source} ${flags.join(' ')}` };
}

const AGENTS = [
  ...ENGINES.flatMap((engine) => MODES.map((mode) => agent(`${engine}-${mode}`, ['--engine', engine, '--mode', mode]))),
  // Lets the kernel remember directories for as long as bindfs does.
  agent('direct-exact-dirs', ['--mode', 'exact', '--directory-cache', '1']),
];

export const BUILT_IN: Subject[] = [
  { name: NO_MOUNT },
  { name: BINDFS, command: 'bindfs -f --no-allow-other {source} {mount}' },
  ...AGENTS,
];

export function chosenSubjects(options: Options): Subject[] {
  const peers = options.peer.map(([name, command]) => ({ name, command }));
  return [...BUILT_IN, ...peers].filter(({ name }) => options.subjects?.includes(name) ?? true);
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
