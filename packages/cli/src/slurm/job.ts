/** What the parts of a monitored job share. */
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import type { Command } from 'commander';
import { createProfile, type ProfileWriter } from '@iofs-ts/agent/store/profile-writer';
import { describeError, errorCode, IofsError } from '@iofs-ts/core/errors';
import { builtFile } from '@iofs-ts/core/installation';
import { PROFILE_EXTENSION } from '@iofs-ts/core/profile';

/** Holds a `Job` as JSON, in a script that `iofs-sbatch` submitted. */
export const JOB_VARIABLE = 'IOFS_JOB';

export interface Job {
  id: string;
  directory: string;
  /** For `iofs-task`. */
  flags: string[];
}

/** `undefined` also in a job that merely inherited the variable from the one that submitted it. */
export function currentJob(): Job | undefined {
  try {
    const job = JSON.parse(process.env[JOB_VARIABLE] ?? '') as Job;
    return job.id === process.env['SLURM_JOB_ID'] ? job : undefined;
  } catch {
    return undefined;
  }
}

export function binFile(name: string): string {
  return builtFile(`../bin/${name}`);
}

function makeJobDirectory(directory: string): void {
  try {
    mkdirSync(directory, { recursive: true, mode: 0o700 });
  } catch (error) {
    const message = `cannot create ${directory}: ${describeError(error)}; name another directory for the profiles`;
    throw new IofsError('job-directory', message);
  }
}

/** A requeued job finds the profiles of its earlier run, and adds to them. */
export function createJobProfile(directory: string, stem: string): ProfileWriter {
  makeJobDirectory(directory);
  for (let attempt = 1; ; attempt++) {
    try {
      return createProfile(join(directory, stem + (attempt > 1 ? `-${attempt}` : '') + PROFILE_EXTENSION));
    } catch (error) {
      if (errorCode(error) !== 'profile-exists') throw error;
    }
  }
}

/** The options that a command was given, as words for another. `rewrite` may replace an option's values. */
export function flagsOf(
  command: Command,
  rewrite: (flag: string, values: string[], placeholder: string) => string[],
): string[] {
  return command.options.flatMap((option) => {
    const value = command.getOptionValue(option.attributeName()) as string | string[] | boolean | undefined;
    const flag = option.long!;
    if (typeof value === 'boolean') return value ? [flag] : [];
    const placeholder = /<(.*)>/.exec(option.flags)?.[1] ?? '';
    return rewrite(flag, [value ?? []].flat(), placeholder).map((text) => `${flag}=${text}`);
  });
}
