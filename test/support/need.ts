// A missing component fails the run in CI. Elsewhere it skips the test, with the reason.
import { accessSync, constants, existsSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

/** Where a script bundles this file, `run-ts` gives it the address of one in packages/core/src. */
export const REPO = fileURLToPath(import.meta.url).replace(/\/(test\/support|packages\/core\/src)\/[^/]+$/, '');
/** Outside data, which lies beside the checkout and is never committed. */
export const SAMPLES = join(REPO, '../shared/samples');

export function which(program: string): string | undefined {
  const directories = [...process.env['PATH']!.split(':'), '/usr/sbin', '/sbin'];
  const candidates = program.includes('/') ? [program] : directories.map((directory) => join(directory, program));
  return candidates.find((path) => existsSync(path));
}

function canMount(): boolean {
  try {
    accessSync('/dev/fuse', constants.R_OK | constants.W_OK);
    return true;
  } catch {
    return false;
  }
}

const CHECKS: Record<string, () => boolean> = {
  root: () => process.getuid!() === 0,
  fuse: canMount,
  samples: () => existsSync(SAMPLES),
};

/** The first of the components that this machine lacks: `root`, `fuse`, `samples`, a program or a path. */
export function missing(...components: string[]): string | undefined {
  return components.find((name) => !(CHECKS[name] ?? which)(name));
}

/** Call it first in a test or a `beforeEach`, with vitest's context. */
export function need(context: { skip: (reason: string) => void }, ...components: string[]): void {
  const absent = missing(...components);
  if (absent && process.env['CI']) throw new Error(`CI needs ${absent}`);
  if (absent) context.skip(`needs ${absent}`);
}
