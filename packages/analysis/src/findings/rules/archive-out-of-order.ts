import { nameFiles } from '../../format/names.ts';
import { formatBytes, formatCount } from '../../format/units.ts';
import type { FileSummary } from '../../summary.ts';
import { accessesOf, opensOf, sum } from '../../summary/activity.ts';
import { type Rule, weighBy } from '../rule.ts';
import { isCompressedName } from '../toolkits.ts';

const MIN_BYTES = 1024 * 1024;
/** For each open. Listing an archive and then taking its members in order makes two. */
const MIN_PASSES = 4;
/** A step back starts a pass, which goes half of the way on average. Far more jumps are those of an indexed format. */
const MAX_JUMPS_PER_PASS = 8;
/** In compressed bytes a second: from bzip2 on text to zstd on noise. */
const UNPACKING = { slowest: 5e6, fastest: 500e6 };

function passesOf({ read }: FileSummary): number {
  return read.bytes / Math.max(1, read.bytes - read.rereadBytes);
}

function jumpsOf({ read }: FileSummary): number {
  return accessesOf(read) - read.patterns.sequential;
}

function isRewound(file: FileSummary): boolean {
  const passes = passesOf(file);
  const isOften = passes >= MIN_PASSES * Math.max(1, opensOf(file));
  return isCompressedName(file.path) && isOften && jumpsOf(file) <= MAX_JUMPS_PER_PASS * passes;
}

export const archiveOutOfOrder: Rule = {
  id: 'archive-out-of-order',
  title: 'A compressed file read out of order',
  direction: 'read',
  siteWeight: weighBy('bytes', 'read'),
  darshan: 'always',
  explains: ['re-reads', 'small-reads', 'random-reads', 'reverse-reads', 'misaligned'],
  advice:
    'Each step back unpacks the file from its start. Read it in the order in which it is stored, ' +
    'or unpack it once beforehand.',
  adviceFor: { Python: 'With `tarfile`, loop with `for member in archive`, or sort the members by `offset`.' },
  withoutCode: { any: 'Give the program the uncompressed file, in which it can seek.' },
  needsExactMode: true,
  detect({ files }) {
    const atFault = files.filter(isRewound);
    const [bytes, all] = [sum(atFault, ({ read }) => read.rereadBytes), sum(atFault, ({ read }) => read.bytes)];
    if (bytes < MIN_BYTES) return undefined;
    const repeated = (amount: (file: FileSummary) => number): number => (sum(atFault, amount) * bytes) / all;
    const seconds = repeated(({ read }) => read.seconds);
    // The unpacking lies between the reads, but a gap of over 2 ms is not in `gapSeconds`.
    const gaps = repeated(({ read }) => read.gapSeconds ?? 0);
    const rewinds = sum(atFault, jumpsOf);
    return {
      message:
        `The job went back in ${nameFiles(atFault)} ${formatCount(rewinds)} times, and so read and unpacked ` +
        `${formatBytes(all)} for ${formatBytes(all - bytes)} of data.`,
      evidence: { bytes, times: all / (all - bytes), rewinds },
      seconds,
      spareSeconds: seconds,
      workSeconds: {
        low: Math.max(gaps / 2, bytes / UNPACKING.fastest),
        high: Math.max(1.5 * gaps, bytes / UNPACKING.slowest),
      },
      calls: repeated(({ read }) => read.count),
      trips: 0,
      files: atFault,
      blame: ({ read }) => read.rereadBytes,
    };
  },
};
