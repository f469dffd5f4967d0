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
  /** The flags for the `iofs-task` of each step. */
  flags: string[];
  /**
   * The node on which the probe in this environment leads to an agent of the job. Its tasks there need no agent of
   * their own.
   */
  probed?: string;
}

/**
 * The monitored job that this process is in. `undefined` also in a job that merely inherited the variable from the one
 * that submitted it.
 */
export function currentJob(): MonitoredJob | undefined {
  try {
    const job = JSON.parse(process.env[JOB_VARIABLE] ?? '') as MonitoredJob;
    return job.id === process.env['SLURM_JOB_ID'] ? job : undefined;
  } catch {
    return undefined;
  }
}

/** Puts the job's variable into the environment of a program that starts in `placement`. */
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

/**
 * Creates a profile in the job's directory. A requeued job finds those of its earlier run there, and takes the next
 * free number.
 */
export function createJobProfile(directory: string, stem: string, maxBytes?: number): ProfileWriter {
  if (directory === devNull) return createProfile(devNull);
  makeJobDirectory(directory);
  for (let attempt = 1; ; attempt++) {
    try {
      return createProfile(join(directory, stem + (attempt > 1 ? `-${attempt}` : '') + PROFILE_EXTENSION), {
        maxBytes,
      });
    } catch (error) {
      if (errorCode(error) !== 'profile-exists') throw error;
    }
  }
}

/** Leaves a file with the cause in place of a profile, so that no later report takes the job for complete. */
export function noteUnmonitored(directory: string, stem: string, cause: string): void {
  try {
    makeJobDirectory(directory);
    writeFileSync(join(directory, stem + UNMONITORED_EXTENSION), `${cause}\n`, { flag: 'wx', mode: 0o600 });
  } catch {
    // The warning is in the job's output in any case.
  }
}

/** The options that a command was given, as words for another. `rewrite` may replace an option's values. */
export function flagsOf(given: GivenFlag[], rewrite: (given: GivenFlag) => string[]): string[] {
  return given.flatMap((one) =>
    one.values.length === 0 ? [one.flag] : rewrite(one).map((text) => `${one.flag}=${text}`),
  );
}
