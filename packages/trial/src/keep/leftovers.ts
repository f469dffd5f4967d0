/** Ends a trial's use of the disk: at its end, or at a later start if it was killed. */
import { spawnSync } from 'node:child_process';
import { existsSync, rmSync, statSync } from 'node:fs';
import { hostname } from 'node:os';
import { orNone } from '@iofs-ts/core/errors';
import { say } from '@iofs-ts/core/text/say';
import { type ByteString, toText } from '@iofs-ts/linux/calls';
import { raw, refuse, shown, shownList, statusOf, workingDirectory } from '../files.ts';
import { creationsOf } from '../journal/changes.ts';
import { readJournal, RUN_VARIABLE } from '../journal/run-directory.ts';
import { endProcesses, startTimeOf } from '../processes.ts';
import { deleteState, directoryOf, saveState, storedStates, type TrialState } from './state.ts';
import { keptAt, putBack, removeCreated } from './store.ts';

/** How long after its last step a killed trial's `--prepare` is taken to have gone on writing. */
const PREPARE_MS = 60_000;

function createdByRerun({ rerun }: TrialState): { roots: ByteString[]; created: ByteString[] } {
  // The journal lies in memory, and does not outlast a reboot.
  return rerun && existsSync(rerun.directory) ? creationsOf(readJournal(rerun.directory)) : { roots: [], created: [] };
}

/** A local copy that was cut short may hold read-only directories. */
function removeTemporary(directory: ByteString): void {
  const remove = (): void => rmSync(raw(directory), { recursive: true, force: true });
  try {
    remove();
  } catch {
    spawnSync('chmod', ['-R', 'u+rwX', toText(directory)]);
    remove();
  }
}

/** Removes a rerun's output, and puts the first run's back. Returns what went wrong; the state is then kept. */
export function clearUp(state: TrialState, untilMs = Infinity): string[] {
  const own = createdByRerun(state).created.filter((path) => {
    const status = statusOf(path);
    return status && (status.isDirectory() || Number(status.ctimeMs) <= untilMs);
  });
  const left = removeCreated(own).filter((path) => !statusOf(path)?.isDirectory());
  const problems = left.length > 0 ? [`a rerun's ${shownList(left)} could not be removed`] : [];
  // From here on, the files under those names are the first run's, and the journal must not be applied to them.
  if (state.rerun) rmSync(state.rerun.directory, { recursive: true, force: true });
  problems.push(...putBack(state, untilMs));
  state.temporary.forEach(removeTemporary);
  if (problems.length === 0) deleteState(state);
  else orNone(() => [saveState(state)]);
  return problems;
}

function isRunning({ host, pid, startTime }: TrialState): boolean {
  return host === hostname() && startTimeOf(pid) === startTime;
}

function leftoversOf(state: TrialState): string[] {
  const kept = state.kept.flatMap(({ path }, index) => {
    const at = keptAt(state, index);
    return at ? [{ path, at }] : [];
  });
  const doubtful = new Set([...createdByRerun(state).roots, ...kept.map(({ path }) => path).filter(statusOf)]);
  const [first] = kept;
  const others = kept.length > 1 ? `, and ${kept.length - 1} more beside it` : '';
  return [
    ...(doubtful.size > 0 ? [`${shownList([...doubtful])} may be a fixed run's output, and must not be used`] : []),
    ...(first ? [`the plain run's ${shown(first.path)} is kept as ${shown(first.at)}${others}`] : []),
  ];
}

/** Says what killed trials have left. Refuses to start where one has, or where another is running. */
export function checkEarlierTrials(): void {
  const here = workingDirectory();
  for (const state of storedStates()) {
    const isHere = state.workingDirectory === here;
    if (isRunning(state) && isHere) refuse(`another iofs try (pid ${state.pid}) is running in this directory`);
    if (isRunning(state) || (state.host !== hostname() && !isHere)) continue;
    const leftovers = leftoversOf(state);
    if (leftovers.length === 0 && state.host === hostname()) clearUp({ ...state, kept: [] });
    if (leftovers.length === 0) continue;
    const fate = state.host === hostname() ? 'was killed' : `on ${state.host} was killed, or is still running,`;
    say(`an earlier iofs try ${fate} in ${toText(state.workingDirectory)}: ${leftovers.join('; ')}`);
    const cure = `\`iofs try --restore\` there puts the plain run's output back; removing ${directoryOf(state)} forgets it`;
    if (isHere) refuse(cure);
    say(cure);
  }
}

/** `iofs try --restore` */
export async function restore(): Promise<void> {
  const here = workingDirectory();
  const states = storedStates().filter((state) => state.workingDirectory === here && !isRunning(state));
  for (const state of states) {
    const { rerun, startTime, host } = state;
    if (rerun && host === hostname()) {
      await endProcesses({ variable: `${RUN_VARIABLE}=${rerun.directory}`, sinceTicks: startTime });
    }
    const problems = clearUp(state, rerun?.untilMs ?? statSync(directoryOf(state)).mtimeMs + PREPARE_MS);
    problems.forEach(say);
    if (problems.length > 0) refuse('move these files away, and try again');
  }
  say(states.length > 0 ? "the plain run's output is back in place" : 'no trial was killed in this directory');
}
