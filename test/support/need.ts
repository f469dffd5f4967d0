// A missing component fails the run in CI. Elsewhere it skips the test, with the reason.
import { accessSync, constants, existsSync } from 'node:fs';
import { join } from 'node:path';

export const REPO = join(import.meta.dirname, '../..');
/** Outside data, which lies beside the checkout and is never committed. */
export const SAMPLES = join(REPO, '../shared/samples');

export function which(program) {
  const directories = [...process.env.PATH.split(':'), '/usr/sbin', '/sbin'];
  const candidates = program.includes('/') ? [program] : directories.map((directory) => join(directory, program));
  return candidates.find((path) => existsSync(path));
}

function canMount() {
  try {
    accessSync('/dev/fuse', constants.R_OK | constants.W_OK);
    return true;
  } catch {
    return false;
  }
}

const CHECKS = { root: () => process.getuid() === 0, fuse: canMount, samples: () => existsSync(SAMPLES) };

/** The first of the components that this machine lacks: `root`, `fuse`, `samples`, a program or a path. */
export function missing(...components) {
  return components.find((name) => !(CHECKS[name] ?? which)(name));
}

/** Call it first in a test or a `beforeEach`, with vitest's context. */
export function need(context, ...components) {
  const absent = missing(...components);
  if (absent && process.env.CI) throw new Error(`CI needs ${absent}`);
  if (absent) context.skip(`needs ${absent}`);
}
