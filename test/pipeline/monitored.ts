import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { IOFS, succeed } from '../support/process.ts';
import { scratch } from '../support/scratch.ts';

export const ENGINES = ['direct', 'fuse-native'];

/** A directory to watch, and beside it a place for the profile. */
export function workplace(parent?) {
  const top = scratch(parent);
  const data = join(top, 'data');
  mkdirSync(data);
  return { top, data, profile: join(top, 'run.iofs') };
}

export async function reportOf(profile) {
  return JSON.parse((await succeed([IOFS, 'report', '--json', profile])).stdout);
}

/** Runs `argv` in `data` under `iofs run`, in exact mode. Returns its output, and the report as JSON. */
export async function monitored({ data, profile }, argv, { engine = 'direct', flags = [], ...options } = {}) {
  const iofs = [IOFS, 'run', '-q', '--engine', engine, '--mode', 'exact', '-o', profile, ...flags];
  const output = await succeed([...iofs, '--', ...argv], { cwd: data, ...options });
  return { ...output, report: await reportOf(profile) };
}
