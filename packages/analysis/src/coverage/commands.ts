/** The commands that would see what a run has missed. `…` stands for the program's arguments, which are never stored. */
import { dirname } from 'node:path';
import { quoted } from '@iofs-ts/core/text/shell-quote';
import type { Unwatched, UnwatchedPlace } from '@iofs-ts/core/unwatched';
import type { Totals } from '../summary.ts';

type Launcher = Unwatched['launcher'];

const MOST_WATCHES = 3;

export function isInside(path: string, directories: string[]): boolean {
  return directories.some((directory) => directory === '/' || path === directory || path.startsWith(`${directory}/`));
}

function outermostOf(directories: string[]): string[] {
  const all = [...new Set(directories)];
  const others = (path: string): string[] => all.filter((other) => other !== path);
  return all.filter((path) => !isInside(path, others(path)));
}

function programOf({ commands }: Totals): string {
  return `${commands.length === 1 ? quoted(commands[0]!) : 'PROGRAM'} …`;
}

function line(launcher: Launcher, flags: string, command: string): string {
  return {
    run: `iofs run${flags} -- ${command}`,
    task: `iofs-task${flags} ${command}`,
    sbatch: `iofs-sbatch${flags} SCRIPT`,
  }[launcher];
}

function watchFlags(directories: string[]): string {
  return directories.map((path) => ` --watch ${quoted(path)}`).join('');
}

function redirections(places: UnwatchedPlace[]): string {
  const words = places.map(({ path, fd, direction, movedBytes, sizeBytes }) => {
    const [sign, usual] = direction === 'write' ? [sizeBytes > movedBytes ? '>>' : '>', 1] : ['<', 0];
    return ` ${fd === usual ? '' : fd}${sign}${quoted(path)}`;
  });
  return words.join('');
}

/** How to start the same job under preload. */
export function preloadCommand(totals: Totals, unwatched: Unwatched | undefined): string {
  return line(unwatched?.launcher ?? 'run', ' --engine preload', programOf(totals));
}

/** A directory that the job makes is not there when it starts again, so the one above it is watched. */
function lastingOf(directories: string[], { files }: Totals): string[] {
  const made = files.filter(({ calls: { mkdir } }) => mkdir && mkdir.count > mkdir.errors).map(({ path }) => path);
  const isMade = new Set(made);
  return directories.map((directory) => {
    while (isMade.has(directory) && dirname(directory) !== '/') directory = dirname(directory);
    return directory;
  });
}

/** The command that watches through FUSE what preload could not see. `directories` are where that I/O went. */
export function fuseCommand(launcher: Launcher, directories: string[], totals: Totals): string {
  const watches = outermostOf([...totals.mounts, ...lastingOf(directories, totals)].filter((path) => path !== '/'));
  const flags = watches.length > 0 ? watchFlags(watches.slice(0, 2 * MOST_WATCHES)) : ' --watch DIR';
  return line(launcher, ` --engine direct${flags}`, programOf(totals));
}

export function commandsFor(unwatched: Unwatched, places: UnwatchedPlace[], totals: Totals): string[] {
  const { launcher } = unwatched;
  const program = programOf(totals);
  const preload = preloadCommand(totals, unwatched);
  const directories = places.map(({ directory }) => directory);
  if (places.some(({ how }) => how === 'raw')) return [fuseCommand(launcher, directories, totals)];
  if (places.length === 0) return [line(launcher, ' --watch DIR', program), preload];
  const inherited = places.filter(({ how }) => how === 'inherited');
  const outermost = outermostOf(directories.filter((path) => !isInside(path, totals.mounts)));
  // Only preload helps here: FUSE cannot cover the root, a job's output that SLURM opened, or a bypassed view.
  const beyond = outermost.includes('/') || places.some(({ how }) => how === 'bypass');
  if (beyond || (launcher === 'sbatch' && inherited.length > 0) || outermost.length > MOST_WATCHES) return [preload];
  const watches = [...totals.mounts.filter((path) => !isInside(path, outermost)), ...outermost];
  const command = inherited.length > 0 ? `sh -c ${quoted(program + redirections(inherited))}` : program;
  return [line(launcher, watchFlags(watches), command), preload];
}
