/** Why the journal of a run may lack some of the files that it created or changed. */
import { toText } from '@iofs-ts/linux/calls';
import { shown } from '../files.ts';
import type { Journal } from './run-directory.ts';

/** Each hands work to another machine or to a daemon, where the library does not follow. */
const REMOTE_PROGRAMS = ['ssh', 'rsh', 'sbatch', 'qsub', 'bsub', 'blaunch', 'pbsdsh', 'qrsh', 'docker', 'podman'];
export const WATCHED_PROGRAMS = ['srun', ...REMOTE_PROGRAMS];

const DOUBTS: Record<string, (subject: string) => string> = {
  environment: (program) => `it started ${toText(program)} with an environment of its own`,
  namespace: () => 'it wrote from inside a container, where names stand for other files',
  path: (path) => `it wrote to ${shown(path)}, which could not be resolved`,
};

/** `ownStep` is the SLURM step that `iofs try` itself runs in. */
export function gapIn(journal: Journal, ownStep: string | undefined): string | undefined {
  if (!journal.isIntact) return 'there was no room to record all the files that it wrote';
  const [doubt] = journal.doubts;
  if (doubt) return DOUBTS[doubt.kind]?.(doubt.subject) ?? doubt.kind;
  const remote = journal.programs.find((name) => REMOTE_PROGRAMS.includes(name));
  if (remote) return `it started ${remote}, whose work cannot be followed`;
  const steps = journal.steps.filter(({ id }) => id !== ownStep);
  const started = journal.programs.filter((name) => name === 'srun').length;
  if (steps.some(({ nodes }) => nodes > 1) || new Set(steps.map(({ id }) => id)).size < started) {
    return 'srun started tasks on another node, or without this environment; run it inside an allocation of one node';
  }
  return undefined;
}
