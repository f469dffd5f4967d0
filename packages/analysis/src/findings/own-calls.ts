/**
 * Tells the program's metadata calls from the kernel's. For every call on a path, the kernel looks up each component
 * of it; before it makes a name, it looks that up and expects ENOENT; and it asks for attributes on its own account.
 */
import type { OperationName } from '@iofs-ts/core/operations';
import type { Calls, Totals, Usage } from '../summary.ts';
import { callsOf } from '../usage.ts';

/** libfuse answers a lookup with `getattr`. */
export const LOOKUPS = ['lookup', 'getattr'] as const;
const MAKE_A_NAME = ['create', 'mknod', 'mkdir', 'symlink', 'link', 'rename'] as const;
export const OPEN_AND_CLOSE = ['open', 'create', 'flush', 'release'] as const;

/** Each of these is a call that the program made, and is preceded by a lookup of its path. */
const BY_PATH: readonly OperationName[] = [
  ...MAKE_A_NAME,
  'open',
  'opendir',
  'access',
  'readlink',
  'unlink',
  'rmdir',
  'chmod',
  'chown',
  'truncate',
  'utimens',
  'statfs',
  'setxattr',
  'listxattr',
  'removexattr',
];

/** The given share of some calls. */
function portion(calls: Calls, count: number): Calls {
  const share = count > 0 ? count / calls.count : 0;
  return { count: calls.count * share, seconds: calls.seconds * share, errors: calls.errors * share };
}

/** The calls that name a path, without the lookups that lead to them. */
export function pathCalls({ calls }: Usage): Calls {
  return callsOf(calls, BY_PATH);
}

/** The lookups of a file that no other call explains: the program's `stat`s. */
export function statCalls(usage: Usage, { engine }: Totals): Calls {
  const byPath = pathCalls(usage).count;
  if (engine === 'direct') {
    const lookups = callsOf(usage.calls, ['lookup']);
    return portion(lookups, lookups.count - byPath);
  }
  // libfuse asks again after each change, and the kernel asks before reads and writes.
  const lookups = callsOf(usage.calls, LOOKUPS);
  return portion(lookups, lookups.count - 2 * byPath - usage.read.count - usage.write.count);
}

/** Failed lookups that did not lead to a new name. */
export function misses(calls: Usage['calls']): Calls {
  const lookups = callsOf(calls, LOOKUPS);
  return portion(lookups, lookups.errors - callsOf(calls, MAKE_A_NAME).count);
}
