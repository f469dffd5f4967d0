import { DIRECTIONS, SMALL_ACCESS_BYTES, type Direction } from '@iofs-ts/core/batch';
import { nameFiles } from '../../format/names.ts';
import { formatBytes, formatCount, formatShare } from '../../format/units.ts';
import type { FileSummary, Traffic, Totals } from '../../summary.ts';
import { accessesOf, opensOf, sum } from '../../summary/activity.ts';
import { type Rule, type Wording, weighBy } from '../rule.ts';

const BLOCK_BYTES = 4096;
const MIN_CALLS = 100;
/** Files with fewer calls for each open are too small for padding to pay. */
const MIN_CALLS_PER_OPEN = 8;
const MIN_SHARE = 0.5;

/** Traffic, with the boundary that its `misaligned` calls missed. */
type Fault = Traffic & { block: number; direction: Direction };

function isAbout(size: number, mean: number): boolean {
  return Math.abs(size - mean) <= mean / 10;
}

/**
 * Only records of one size can be padded, as text and compressed data cannot. Small ones in order need no padding,
 * since the cache joins them, unless they are whole blocks that a header has shifted.
 */
function canBePadded({ count, bytes, patterns }: Traffic, direction: Direction, { accesses }: Totals): boolean {
  const { commonSizes } = accesses[direction];
  const mean = bytes / count;
  const record = commonSizes.find((size) => size.count >= count / 2 && isAbout(size.bytes, mean));
  if (!record) return false;
  return record.bytes % BLOCK_BYTES === 0 || record.bytes >= SMALL_ACCESS_BYTES || patterns.sequential < count / 2;
}

function greatestCommonDivisor(a: number, b: number): number {
  return b === 0 ? a : greatestCommonDivisor(b, a % b);
}

/**
 * The agent holds offsets against blocks of 4 KiB only. But if records of one size fill a file, and each is a stripe
 * or more, their size tells how many of them start within a stripe that another writer has too.
 */
function againstStripe(file: FileSummary, stripe: number | undefined): Fault | undefined {
  const { count, bytes, end } = file.write;
  const record = bytes / count;
  if (!stripe || file.writerCount < 2 || !Number.isInteger(record) || record < stripe || end !== bytes)
    return undefined;
  const calls = Math.round(count * (1 - greatestCommonDivisor(record, stripe) / stripe));
  return calls >= MIN_SHARE * count
    ? { ...file.write, misaligned: calls, block: stripe, direction: 'write' }
    : undefined;
}

/** Accesses smaller than a block cannot all be aligned: their fault is their size. */
function trafficAtFault(file: FileSummary, stripe: number | undefined, totals: Totals): Fault[] {
  const striped = againstStripe(file, stripe);
  if (striped) return [striped];
  const floor = MIN_CALLS_PER_OPEN * Math.max(1, opensOf(file));
  const block = file.blockBytes ?? BLOCK_BYTES;
  return DIRECTIONS.filter((direction) => {
    const { misaligned: calls, count, bytes } = file[direction];
    const enough = calls >= Math.max(floor, MIN_SHARE * count) && bytes / count >= 0.9 * block;
    return enough && canBePadded(file[direction], direction, totals);
  }).map((direction) => ({ ...file[direction], block, direction }));
}

/** A misaligned access touches one block more than it needs to. */
function wastedCalls({ misaligned: calls, count, bytes, block }: Fault): number {
  return (calls * block) / (block + bytes / count);
}

/** Data is to start on a stripe, if the stripe's size is known. Records are padded to stripes only if they are as large. */
function wordingFor(record: number, block: number, stripe: number | undefined): Partial<Wording> {
  const start = stripe ?? block;
  const unit = record >= 0.9 * start ? start : block;
  const [boundary, padded] = [
    `${start} bytes${stripe ? ', the size of a stripe' : ''}`,
    Math.ceil(record / unit) * unit,
  ];
  return {
    advice: `Pad the header to a multiple of ${boundary}${padded - record >= 1 ? `, and each record to ${padded} bytes` : ''}.`,
    adviceFor: {
      Fortran: "Use `access='stream'`: record markers shift every sequential record.",
      HDF5: `Call \`H5Pset_alignment(fapl, ${unit}, ${start})\` before you make the file.`,
      h5py: `Pass \`alignment_threshold=${unit}, alignment_interval=${start}\` to \`File\` when you make it.`,
      netCDF: `Call \`nc_set_alignment(${unit}, ${start})\`, or in the classic format \`nc__enddef(ncid, 0, ${start}, 0, ${start})\`.`,
    },
    withoutCode: { HDF5: `Align an input file with \`h5repack -t ${unit} -a ${start} OLD NEW\`.` },
  };
}

export const misaligned: Rule = {
  id: 'misaligned',
  title: 'Misaligned accesses',
  direction: null,
  siteWeight: weighBy('count', 'read', 'write'),
  darshan: { needs: 'alignment', of: ['read', 'write'] },
  explains: [],
  advice: 'Pad headers and records to whole blocks.',
  adviceFor: {},
  needsExactMode: true,
  detect(totals) {
    const { files, stripes = [] } = totals;
    const stripeOf = new Map(stripes.map(({ path, size }) => [path, size]));
    const faultsOf = (file: FileSummary): Fault[] => trafficAtFault(file, stripeOf.get(file.path), totals);
    const atFault = files.filter((file) => faultsOf(file).length > 0);
    const blamed = atFault.flatMap(faultsOf);
    const calls = sum(blamed, (traffic) => traffic.misaligned);
    if (calls < MIN_CALLS) return undefined;
    const largest = blamed.reduce((most, { block }) => Math.max(most, block), 0);
    const worst = atFault.reduce((a, b) => (b.seconds > a.seconds ? b : a));
    const [{ bytes, count, block }] = faultsOf(worst) as [Fault];
    const sizes = [...totals.accesses.read.commonSizes, ...totals.accesses.write.commonSizes].sort(
      (a, b) => b.count - a.count,
    );
    const record = sizes.find((size) => isAbout(size.bytes, bytes / count))?.bytes ?? bytes / count;
    const isByStripe = blamed.some((traffic) => traffic.block === stripeOf.get(worst.path));
    const kinds = DIRECTIONS.filter((direction) => blamed.some((fault) => fault.direction === direction));
    const all = sum(kinds, (direction) => sum(files, (file) => accessesOf(file[direction])));
    return {
      wording: wordingFor(record, block, stripeOf.get(worst.path)),
      message:
        `${formatCount(calls)} ${kinds.join('s and ')}s (${formatShare(calls, all)} of all) of ${nameFiles(atFault)} ` +
        `did not start on a ${formatBytes(largest)} boundary.`,
      evidence: { calls },
      seconds: sum(blamed, (traffic) => (traffic.seconds * wastedCalls(traffic)) / traffic.count),
      calls: sum(blamed, wastedCalls),
      // The extra block travels in the same request as the others.
      trips: 0,
      files: atFault,
      blame: ({ read, write }) => read.misaligned + (isByStripe ? write.count : write.misaligned),
    };
  },
};
