/** What the parts of a monitored job share. */
import { writeFileSync } from 'node:fs';
import { devNull } from 'node:os';
import { join } from 'node:path';
import { makeDirectoriesSync } from '@iofs-ts/core/directories';
import { createProfile, type ProfileWriter } from '@iofs-ts/core/profile/writer';
import { describeError, errorCode, IofsError } from '@iofs-ts/core/errors';
import { builtFile } from '@iofs-ts/core/installation';
import { PROFILE_EXTENSION, UNMONITORED_EXTENSION } from '@iofs-ts/core/profile/reader';
import { toBytes } from '@iofs-ts/linux/calls';
import { type InheritedState, withVariables } from '../process/inherited-state.ts';
import type { GivenFlag } from '../setup/settings.ts';
import type { Placement } from '../view/placement.ts';
import { nodeName } from './step.ts';

/** Holds a `MonitoredJob` as JSON, in a script that `iofs-sbatch` submitted. */
export const JOB_VARIABLE = 'IOFS_JOB';

export interface MonitoredJob {
  id: string;
  directory: string;
  /** For `iofs-task`. */
  flags: string[];
  /** The node on which the probe of this environment reaches an agent of the job. */
  probed?: string;
}

/** `undefined` also in a job that merely inherited the variable from the one that submitted it. */
export function currentJob(): MonitoredJob | undefined {
  try {
    const job = JSON.parse(process.env[JOB_VARIABLE] ?? '') as MonitoredJob;
    return job.id === process.env['SLURM_JOB_ID'] ? job : undefined;
  } catch {
    return undefined;
  }
}

/** For a program of the job that starts in `placement`. */
export function withJob(
  inherited: InheritedState,
  job: MonitoredJob,
  placement: Placement | undefined,
): InheritedState {
  const text = JSON.stringify({ ...job, probed: placement?.injection && nodeName(process.env) });
  return { ...inherited, env: withVariables(inherited.env, { [JOB_VARIABLE]: toBytes(text) }) };
}

export function binFile(name: string): string {
  return builtFile(`../bin/${name}`);
}

function makeJobDirectory(directory: string): void {
  try {
    makeDirectoriesSync(directory, 0o700);
  } catch (error) {
    const message = `cannot create ${directory}: ${describeError(error)}; name another directory for the profiles`;
    throw new IofsError('job-directory', message);
  }
}

/** A requeued job finds the profiles of its earlier run, and adds to them. */
export function createJobProfile(directory: string, stem: string): ProfileWriter {
  if (directory === devNull) return createProfile(devNull);
  makeJobDirectory(directory);
  for (let attempt = 1; ; attempt++) {
    try {
      return createProfile(join(directory, stem + (attempt > 1 ? `-${attempt}` : '') + PROFILE_EXTENSION));
    } catch (error) {
      if (errorCode(error) !== 'profile-exists') throw error;
    }
  }
}

/** In place of a profile, so that no later report takes the job for complete. */
export function noteUnmonitored(directory: string, stem: string, cause: string): void {
  try {
    makeJobDirectory(directory);
    writeFileSync(join(directory, stem + UNMONITORED_EXTENSION), `${cause}\n`, { flag: 'wx', mode: 0o600 });
  } catch {
    // The job's output has the warning.
  }
}

/** The options that a command was given, as words for another. `rewrite` may replace an option's values. */
export function flagsOf(given: GivenFlag[], rewrite: (given: GivenFlag) => string[]): string[] {
  return given.flatMap((one) =>
    one.values.length === 0 ? [one.flag] : rewrite(one).map((text) => `${one.flag}=${text}`),
  );
}
