import { GROUP_OF, isOperationName, type OperationName } from '@iofs-ts/core/operations';
import { callName } from '../../format/names.ts';
import { formatCount, formatList, plural } from '../../format/units.ts';
import type { Activity } from '../../summary.ts';
import { callsOf, entriesOf, sum } from '../../summary/activity.ts';
import type { Rule } from '../rule.ts';

/** Errors after which data may be lost, whichever call returned them. */
const GRAVE = ['EIO', 'ENOSPC', 'EDQUOT', 'EFBIG', 'ESTALE', 'ENOTCONN', 'ETIMEDOUT', 'EUCLEAN'];
/** Errors that only answer a question, such as "is it there?" or "is this supported?". */
const ANSWERS = ['ENOENT', 'EEXIST', 'ENOTEMPTY', 'ENOTDIR', 'EINTR', 'EAGAIN', 'ENOSYS', 'ENOTSUP', 'EOPNOTSUPP'];
/** Programs and the kernel make these calls to find out, and go on whatever the answer is. */
const PROBES: readonly OperationName[] = [
  'access',
  'readlink',
  'getxattr',
  'listxattr',
  'removexattr',
  'ioctl',
  'lseek',
  'copy',
];
/** A search along `PATH` goes on past a directory that is closed to the user. */
const LOOKUPS: readonly OperationName[] = ['lookup', 'getattr'];

function isFailure(operation: OperationName, errno: string): boolean {
  if (GRAVE.includes(errno)) return true;
  if (errno === 'EACCES' && LOOKUPS.includes(operation)) return false;
  return !ANSWERS.includes(errno) && !PROBES.includes(operation) && GROUP_OF[operation] !== 'lock';
}

export const ioErrors: Rule = {
  id: 'io-errors',
  title: 'Failed calls',
  direction: null,
  siteWeight: ({ operation, errors }) => (isOperationName(operation) ? errors : 0),
  darshan: { never: 'Darshan counts no failed calls' },
  explains: [],
  judges: 'all',
  isFailure: true,
  advice:
    'Check that the output is whole. Look at free space, quota and permissions, and make the program stop on errors.',
  adviceFor: {
    C: 'Check the results of `write`, `fsync` and `fclose`: a full disk may show only at the close.',
    Fortran: 'Check `iostat` on `WRITE` and `CLOSE`.',
  },
  detect({ operations, files }) {
    const failures = entriesOf(operations)
      .flatMap(([name, { errnos, seconds, count: all }]) =>
        Object.entries(errnos).map(([errno, count]) => ({ name, errno, count, seconds: (seconds * count) / all })),
      )
      .filter(({ name, errno }) => isFailure(name, errno))
      .sort((a, b) => b.count - a.count);
    if (failures.length === 0) return undefined;
    const calls = sum(failures, (failure) => failure.count);
    const names = [...new Set(failures.map((failure) => failure.name))];
    const errorsOf = ({ read, write, calls: others }: Activity): number =>
      callsOf({ ...others, read, write }, names).errors;
    const listed = failures.map(({ name, errno, count }) => `${formatCount(count)} × ${callName(name)} with ${errno}`);
    return {
      message: `${plural(calls, 'call')} failed: ${formatList(listed, 3)}.`,
      evidence: { calls },
      seconds: sum(failures, (failure) => failure.seconds),
      calls,
      files,
      blame: errorsOf,
      severity: failures.some(({ errno }) => GRAVE.includes(errno)) ? 'high' : 'warning',
    };
  },
};
