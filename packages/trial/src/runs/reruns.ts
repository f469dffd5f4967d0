/** Runs the program again from the state in which the first run found the disk, and takes its output away afterwards. */
import { join } from 'node:path';
import { formatSeconds } from '@iofs-ts/analysis/format/units';
import { describeErrno } from '@iofs-ts/core/errors';
import { type ByteString, toBytes } from '@iofs-ts/linux/calls';
import { digestOf, refuse, shown, shownList, statusOf } from '../files.ts';
import { creationsOf, differs, isDirectory } from '../journal/changes.ts';
import { type FileState, type Journal, mergePlans } from '../journal/run-directory.ts';
import { saveState, type TrialState } from '../keep/state.ts';
import { discardKept, isAllKept, removeCreated, setAside } from '../keep/store.ts';
import { describeEnding, type FirstRun, journalGap } from './first-run.ts';
import type { Runner, RunRequest, RunResult } from './runner.ts';

/** A digest for each file that a run leaves, under its path, and for these two, which no path can be taken for. */
export type Outputs = Map<ByteString, string>;
export const STDOUT = 'standard output';
export const EXIT_CODE = 'exit code';

export type Variant = Pick<RunRequest, 'argv' | 'plan' | 'variables'>;

export interface Rerun {
  seconds: number;
  outputs: Outputs;
  savedCalls: number;
  /** Why its time means nothing. */
  failure?: string;
}

export async function prepare(runner: Runner, line: string): Promise<Journal> {
  const run = await runner.run({ argv: ['sh', '-c', toBytes(line)] });
  if (run.ending.exitCode !== 0) refuse(`--prepare ${describeEnding(run)}${runner.lastWords()}`);
  return run.journal;
}

/** Stops the trial if the first run has done something that a rerun would do again, to other data. */
export function refuseUnlessRepeatable({ changed, journal }: FirstRun, hasPrepare: boolean): void {
  const movedDirectory = [...journal.movedOld].find((path) => statusOf(path)?.isDirectory());
  if (movedDirectory)
    refuse(`the program moved an older directory to ${shown(movedDirectory)}, so it is not run again`);
  if (changed.length === 0 || hasPrepare) return;
  const named = changed.filter((path) => journal.oldFiles.has(path));
  const verb = named.every((path) => !statusOf(path)) ? 'removed' : 'changed';
  refuse(
    `the program ran once, and ${verb} ${shownList(named)}, which was there before. It is not run again unless ` +
      "--prepare 'COMMAND' resets that before each run: by `rm -f` for an output, or `cp` for an input",
  );
}

export class Reruns {
  /** Those of the first run. */
  readonly firstOutputs: Outputs;
  readonly #runner: Runner;
  readonly #state: TrialState;
  readonly #first: FirstRun;
  readonly #prepareLine?: string;
  /** The older files that the first run had open for writing, and did not change. */
  readonly #unchanged: ByteString[];

  constructor(runner: Runner, state: TrialState, first: FirstRun, prepareLine?: string) {
    [this.#runner, this.#state, this.#first, this.#prepareLine] = [runner, state, first, prepareLine];
    const changed = new Set(first.changed);
    this.#unchanged = [...first.journal.oldFiles.keys()].filter((path) => !changed.has(path));
    this.firstOutputs = this.#outputsOf(first, first.created);
    setAside(state, first.roots, first.changed);
  }

  lastWords(): string {
    return this.#runner.lastWords();
  }

  #outputsOf({ ending }: RunResult, created: ByteString[]): Outputs {
    return new Map([
      [EXIT_CODE, JSON.stringify([ending.exitCode, ending.signal])],
      [STDOUT, digestOf(toBytes(join(this.#runner.scratch, 'stdout')))],
      ...[...created, ...this.#first.changed].map((path) => [path, digestOf(path)] as const),
    ]);
  }

  /** A file counts as reset if `--prepare` has touched it, and it has the size at which the first run found it. */
  async #reset(): Promise<void> {
    const { changed, roots, journal: first } = this.#first;
    if (this.#prepareLine !== undefined) {
      const left = new Map(changed.map((path) => [path, statusOf(path)]));
      this.#state.hasRerunSincePrepare = false;
      saveState(this.#state);
      const { oldFiles, newNames } = await prepare(this.#runner, this.#prepareLine);
      const isReset = (path: ByteString): boolean => {
        const [original, now] = [first.oldFiles.get(path), statusOf(path)];
        if (!original || !now) return !original && !now;
        const isTouched = oldFiles.has(path) || newNames.has(path) || differs(left.get(path), now);
        return isTouched && (isDirectory(original) || original.size === now.size);
      };
      const missed = changed.filter((path) => !isReset(path));
      if (missed.length > 0) refuse(`--prepare does not reset ${shownList(missed)}, which the program changes`);
    }
    const present = roots.filter(statusOf);
    if (present.length > 0) refuse(`something else has created ${shownList(present)}, which the program writes`);
  }

  #failureOf(run: RunResult): string | undefined {
    const { guarded, writeError } = run.journal;
    if (guarded.length > 0)
      return `it was stopped before it could change ${shownList(guarded)}, which was there before`;
    if (run.stopped === 'time-limit') return `it was stopped at its time limit, after ${formatSeconds(run.seconds)}`;
    if (writeError) return `what it had gathered could not be written: ${describeErrno(writeError)}`;
    return undefined;
  }

  async #execute(
    variant: Variant,
    limitSeconds: number,
  ): Promise<{ run: RunResult; before: (FileState | undefined)[] }> {
    await this.#reset();
    const { journal, roots } = this.#first;
    const guard = { options: ['guard'], mayChange: [...journal.oldFiles.keys(), ...journal.movedOld], absent: roots };
    const before = this.#unchanged.map(statusOf);
    this.#state.hasRerunSincePrepare = true;
    const plan = mergePlans([guard, variant.plan ?? {}]);
    return { before, run: await this.#runner.run({ ...variant, plan, limitSeconds, takesInput: true }) };
  }

  async run(variant: Variant, limitSeconds: number): Promise<Rerun> {
    const { run, before } = await this.#execute(variant, limitSeconds);
    const { created, foreign } = creationsOf(run.journal);
    const outputs = this.#outputsOf(run, created);
    const left = removeCreated(created);
    if (foreign.length > 0) refuse(`${shownList(foreign)} is not known to be the program's, and stays where it is`);
    if (left.length > 0) refuse(`cannot remove ${shownList(left)} between two runs`);
    this.#state.rerun = undefined;
    saveState(this.#state);
    const harmed = this.#unchanged.filter((path, at) =>
      differs(before[at], statusOf(path), run.journal.linked.has(path)),
    );
    if (harmed.length > 0) refuse(`${shownList(harmed)} changed during a rerun, though not during the first run`);
    const failure = this.#failureOf(run);
    const gap = run.stopped === 'time-limit' ? undefined : journalGap(this.#runner, run);
    if (gap) refuse(`iofs could not see all that a rerun did: ${gap}`);
    return { seconds: run.seconds, outputs, savedCalls: run.journal.savedCalls, failure };
  }

  /** Where `--prepare` or the program has removed the first run's output from its store, a last plain run makes it anew. */
  async replaceLostOutput(plain: Variant, limitSeconds: number): Promise<void> {
    if (isAllKept(this.#state)) return;
    const failure = this.#failureOf((await this.#execute(plain, limitSeconds)).run);
    if (failure) refuse(`the last plain run failed: ${failure}`);
    this.#state.rerun = undefined;
    discardKept(this.#state);
  }
}
