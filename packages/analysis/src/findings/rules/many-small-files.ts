import { SMALL_ACCESS_BYTES } from '@iofs-ts/core/batch';
import { groupByName, nameFiles, suchAs } from '../../format/names.ts';
import { formatBytes, formatCount } from '../../format/units.ts';
import type { FileSummary } from '../../summary.ts';
import { opensOf, sum } from '../../summary/activity.ts';
import { SYNC_TOOLS, thoseThatMatter, type Rule, weighBy, isEnough } from '../rule.ts';
import { usesOf } from '../server-requests.ts';

const MIN_FILES = 500;
const MIN_KEPT = 0.95;

/** Files without a row of their own are counted by their opens. */
function filesIn(row: FileSummary): number {
  return row.other ? opensOf(row) : 1;
}

/** Drops the odd files beside a large group, such as the script that loads a thousand images. */
function withoutStrays(files: FileSummary[]): FileSummary[] {
  const groups = thoseThatMatter(groupByName(files.filter(({ other }) => !other)), ({ rows }) => rows.length);
  const kept = [...groups.flatMap(({ rows }) => rows), ...files.filter(({ other }) => other)];
  return sum(kept, filesIn) >= MIN_KEPT * sum(files, filesIn) ? kept : files;
}

const readOrWritten = ({ read, write }: FileSummary): number => read.bytes + write.bytes;

export const manySmallFiles: Rule = {
  id: 'many-small-files',
  title: 'Many small files',
  direction: null,
  siteWeight: weighBy('count', 'open', 'create'),
  darshan: 'always',
  explains: ['metadata-heavy', 'failed-lookups'],
  advice: 'Pack them into a few large files (HDF5, SQLite, tar).',
  adviceFor: {
    Python: 'Store samples together in HDF5, Parquet or tar shards.',
    R: 'Save a list of them with one `saveRDS`.',
    HDF5: 'Use one file with a group or a dataset index for each item, instead of one file each.',
    netCDF: 'Use one file with an unlimited dimension, instead of one file for each step.',
    zarr: 'Each chunk is a file. Choose `chunks=` of 1 MiB or more that are still written whole, or use shards.',
  },
  localDisk: {
    any: 'keep them in one archive, and unpack it to node-local disk (`$TMPDIR`) in the job.',
    tar: 'keep only the archive there, and its files on node-local disk (`$TMPDIR`).',
    git: 'work in a clone on node-local disk (`$TMPDIR`).',
  },
  expectedOf: SYNC_TOOLS,
  detect(totals) {
    const { files, operations, mappings = [] } = totals;
    const small = files.filter((file) => opensOf(file) > 0 && readOrWritten(file) / opensOf(file) < SMALL_ACCESS_BYTES);
    const atFault = withoutStrays(small);
    const count = sum(atFault, filesIn);
    const seconds = sum(atFault, (file) => file.seconds);
    if (!isEnough(count, MIN_FILES, seconds, atFault, totals)) return undefined;
    const opens = sum(atFault, opensOf);
    // Neither the source of a copy nor a mapped file has bytes in its row, so these go by totals. A copy has two ends.
    const unlisted = 2 * (operations.copy?.bytes ?? 0) + sum(mappings, ({ bytes }) => bytes);
    const unmoved = sum(atFault, (file) => (readOrWritten(file) === 0 || file.other ? opensOf(file) : 0));
    const meanBytes = (sum(atFault, readOrWritten) + (unmoved > opens / 2 ? unlisted : 0)) / opens;
    if (meanBytes >= SMALL_ACCESS_BYTES) return undefined;
    const counted = atFault.some((file) => file.other)
      ? `up to ${formatCount(count)} files${suchAs(atFault)}`
      : nameFiles(atFault);
    return {
      message: `The job opened ${counted} to read or write only ${formatBytes(meanBytes)} each time, on average.`,
      evidence: { files: count, opens, meanBytes },
      seconds,
      // No gain is sure: the files may be given, and beyond the user's power to pack.
      spareSeconds: 0,
      // Each file takes an open, a read or write, and a close.
      calls: 3 * count,
      serverCalls: usesOf(atFault),
      files: atFault,
      blame: opensOf,
    };
  },
};
