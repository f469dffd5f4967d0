import { SMALL_ACCESS_BYTES } from '@iofs-ts/core/batch';
import type { FileSummary } from '../summary.ts';
import { formatBytes, formatCount } from '../units.ts';
import { bytesOf, opensOf, sum } from '../usage.ts';
import type { Rule } from './rule.ts';

const MIN_FILES = 500;

/** Files without a row of their own are counted by their opens. */
function filesIn(row: FileSummary): number {
  return row.other ? opensOf(row) : 1;
}

export const manySmallFiles: Rule = {
  id: 'many-small-files',
  title: 'Many small files',
  advice: 'Pack them into a few large files (HDF5, SQLite, tar), or keep them on node-local storage.',
  adviceFor: {
    Python: 'Store samples together in HDF5, Parquet or tar shards, and keep environments in a container image.',
    HDF5: 'Use one file with a group or a dataset index for each item, instead of one file each.',
  },
  detect({ files }) {
    const atFault = files.filter((file) => opensOf(file) > 0 && bytesOf(file) / opensOf(file) < SMALL_ACCESS_BYTES);
    const count = sum(atFault, filesIn);
    if (count < MIN_FILES) return undefined;
    const opens = sum(atFault, opensOf);
    const meanBytes = sum(atFault, bytesOf) / opens;
    const counted = atFault.some((file) => file.other) ? `Up to ${formatCount(count)}` : formatCount(count);
    return {
      message: `${counted} files were opened to move only ${formatBytes(meanBytes)} each time, on average.`,
      evidence: { files: count, opens, meanBytes },
      seconds: sum(atFault, (file) => file.seconds),
      // To open, to read or write, and to close.
      calls: 3 * count,
      files: atFault,
      blame: opensOf,
    };
  },
};
