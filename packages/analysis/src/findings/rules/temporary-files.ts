import { filesystemHolding } from '@iofs-ts/core/filesystems';
import { nameFiles } from '../../format/names.ts';
import { formatBytes } from '../../format/units.ts';
import type { FileSummary } from '../../summary.ts';
import { allCallsOf, bytesOf, opensOf, sum } from '../../summary/activity.ts';
import { LARGE_BYTES, type Rule } from '../rule.ts';

const MIN_BYTES = 16 * 1024 * 1024;
/** A file of which less was read back, such as a checkpoint whose header was checked, was not written to be read. */
const READ_BACK_SHARE = 0.5;

function isTemporary({ removed, read, write }: FileSummary): boolean {
  return removed === true && write.bytes > 0 && read.bytes >= READ_BACK_SHARE * write.bytes;
}

export const temporaryFiles: Rule = {
  id: 'temporary-files',
  title: 'Temporary files that could stay on the node',
  direction: null,
  siteWeight: null,
  darshan: { never: 'Darshan does not count the removal of files' },
  explains: [],
  winsOnlyOnServer: true,
  advice:
    'Keep them on node-local disk (`$TMPDIR`), as with `sort -T`, `samtools sort -T` or the `temp_directory` of ' +
    'DuckDB. Between two tasks, use a pipe.',
  adviceFor: {},
  detect(totals, usersOf) {
    // What one node hands to another has to pass through the file server.
    const isOnOneHost = ({ path }: FileSummary): boolean => new Set(usersOf(path).map(({ host }) => host)).size <= 1;
    const files = totals.files.filter(
      (file) => isTemporary(file) && isOnOneHost(file) && !filesystemHolding(file.path, totals.filesystems)?.memory,
    );
    const bytes = sum(files, ({ write }) => write.bytes);
    if (bytes < MIN_BYTES) return undefined;
    return {
      message: `${formatBytes(bytes)} were written to ${nameFiles(files)}, read back, and removed within the job.`,
      evidence: { files: files.length, bytes },
      seconds: sum(files, ({ seconds }) => seconds),
      calls: sum(files, allCallsOf),
      // A client sends what is written in large pieces, and reads it back from its cache.
      trips: Math.ceil(bytes / LARGE_BYTES) + sum(files, opensOf) + files.length,
      files,
      blame: bytesOf,
    };
  },
};
