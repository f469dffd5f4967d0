import { lstatSync, mkdirSync, readdirSync, readFileSync, readlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { IOFS, start } from '../support/process.ts';
import { scratch } from '../support/scratch.ts';

export const PYTHON = '/usr/bin/python3';
export const PROGRAMS = join(import.meta.dirname, 'programs');
/** What job.py writes by itself. */
export const STEPS = Array.from({ length: 2000 }, (_, step) => `${step}\n`).join('');

/** All that lies below a directory: the text of each file, `/` for a directory, and `-> target` for a link. */
export function contentsOf(directory, prefix = '') {
  return Object.fromEntries(
    readdirSync(directory, 'latin1').flatMap((name) => {
      const path = Buffer.concat([Buffer.from(directory), Buffer.from(`/${name}`, 'latin1')]);
      const status = lstatSync(path);
      if (status.isSymbolicLink()) return [[prefix + name, `-> ${readlinkSync(path)}`]];
      if (!status.isDirectory()) return [[prefix + name, readFileSync(path, 'latin1')]];
      return [[prefix + name, '/'], ...Object.entries(contentsOf(path, `${prefix}${name}/`))];
    }),
  );
}

/** A directory with `files`. In memory, `local-disk` has nothing to offer, which keeps a trial short. */
export function workspace(files = {}, parent = '/dev/shm') {
  const top = scratch(parent);
  const [cwd, state] = [join(top, 'work'), scratch()];
  mkdirSync(cwd);
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(cwd, name)), { recursive: true });
    writeFileSync(join(cwd, name), text);
  }
  const begin = (words, { env = {}, ...options } = {}) =>
    start([IOFS, 'try', ...words], { cwd, env: { XDG_STATE_HOME: state, ...env }, ...options });
  const finish = async ({ done }) => {
    const result = await done;
    return { ...result, json: result.stdout.startsWith('{') ? JSON.parse(result.stdout) : undefined };
  };
  const beginJob = (code, flags = [], options = {}) =>
    begin(['--json', '--runs', '1', ...flags, '--', PYTHON, join(PROGRAMS, 'job.py'), code], options);
  return {
    top,
    cwd,
    state,
    beginJob,
    try: (words, options = {}) => finish(begin(words, options)),
    job: (code, flags = [], options = {}) => finish(beginJob(code, flags, options)),
    contents: () => contentsOf(cwd),
    /** What a trial has left of its own. */
    litter: () => [
      ...readdirSync(top).filter((name) => name !== 'work'),
      ...Object.keys(contentsOf(state)).filter((name) => name.startsWith('iofs/try/')),
    ],
  };
}

export function trialOf({ json, stderr }, fix) {
  const trial = json?.trials.find((each) => each.fix === fix);
  if (!trial) throw new Error(`no trial of ${fix}: ${JSON.stringify(json)}\n${stderr}`);
  return trial;
}

export function reasonOf({ json }, fix) {
  return json?.skipped.find((each) => each.fix === fix)?.reason;
}
