// Made-up jobs of the shapes that large jobs on Lustre have.
import { expect, test } from 'vitest';
import { fixture, madeUp, pack, stored, summaryOf, summaryOfMadeUp, words } from './darshan-logs.ts';

const MIB = 2 ** 20;
const path = '/lustre/out.h5';
const severe = ({ findings }) => findings.filter(({ severity }) => severity !== 'info').map(({ id }) => id);
const findingOf = ({ findings }, id) => findings.find((finding) => finding.id === id);

/** Whole MiB, in order. */
function writes(count, seconds) {
  const [BYTES_WRITTEN, MAX_BYTE_WRITTEN] = [count * MIB, count * MIB - 1];
  const order = { CONSEC_WRITES: count - 1, SEQ_WRITES: count - 1 };
  return {
    path,
    WRITES: count,
    BYTES_WRITTEN,
    MAX_BYTE_WRITTEN,
    ...order,
    SIZE_WRITE_100K_1M: count,
    F_WRITE_TIME: seconds,
  };
}

/** 500 ranks wait for 80 s of 100, while rank 0 writes for them. It also reads an input for a second. */
function aggregated(parts) {
  const slowest = { SLOWEST_RANK: 0, SLOWEST_RANK_BYTES: 50_000 * MIB, F_SLOWEST_RANK_TIME: 75 };
  return summaryOfMadeUp({
    ranks: 500,
    POSIX: [
      { ...writes(50_000, 75), OPENS: 500, ...slowest },
      { path: '/in', rank: 0, READS: 1, BYTES_READ: 500 * MIB, MAX_BYTE_READ: 500 * MIB - 1, F_READ_TIME: 1 },
    ],
    MPIIO: [{ path, COLL_WRITES: 500, BYTES_WRITTEN: 50_000 * MIB, SIZE_WRITE_10M_100M: 500, F_WRITE_TIME: 500 * 80 }],
    LUSTRE: [{ path, parts }],
  });
}

test('waiting in a collective call is time in I/O', () => {
  const { verdict } = aggregated([{ count: 8 }]);
  expect(verdict.ioSeconds).toBeCloseTo(80 + 1 / 500);
  expect(verdict.message).toContain('80% of the run, mostly waiting in MPI-IO');
});

test('one stripe is to blame for a lone aggregator, and its rank only for its own I/O', () => {
  const summary = aggregated([{ count: 1 }]);
  expect(severe(summary)).toEqual(['single-stripe']);
  expect(findingOf(summary, 'rank-imbalance').seconds).toBeLessThan(1);
});

test('a layout that widens along the file is judged where the file ends', () => {
  const widening = (from) => aggregated([{ count: 1 }, { count: 8, from }]).stripes[0].count;
  expect([widening(1000 * MIB), widening(60_000 * MIB)]).toEqual([8, 1]);
});

test('the order in which aggregators write is no fault of the program', () => {
  const POSIX = [{ ...writes(5000, 50), CONSEC_WRITES: 0, rank: 0 }];
  const withCalls = (kind) =>
    summaryOfMadeUp({ ranks: 4, POSIX, MPIIO: [{ path, [kind]: 40, BYTES_WRITTEN: 5000 * MIB }] });
  expect(findingOf(withCalls('INDEP_WRITES'), 'random-writes')).toBeDefined();
  expect(findingOf(withCalls('COLL_WRITES'), 'random-writes')).toBeUndefined();
});

test('reads that ROMIO makes to fill gaps are named as such', () => {
  expect(findingOf(summaryOf(fixture('gaps-3.41')), 'sieved-writes').evidence).toEqual({ calls: 256, writes: 256 });
  const withReads = (INDEP_READS) =>
    summaryOfMadeUp({
      POSIX: [{ ...writes(5000, 9), READS: 5000, SEQ_READS: 5000, SIZE_READ_0_100: 5000, F_READ_TIME: 30 }],
      MPIIO: [{ path, INDEP_READS, COLL_WRITES: 40, BYTES_WRITTEN: 5000 * MIB }],
    });
  expect(severe(withReads(0))).toEqual(['sieved-writes']);
  expect(severe(withReads(5000))).toEqual(['random-reads']);
});

test('independent calls beside collective ones are not charged with their waiting', () => {
  const small = { path, WRITES: 8000, BYTES_WRITTEN: 8000 * 200, SIZE_WRITE_100_1K: 8000 };
  const { WRITES: INDEP_WRITES, ...same } = small;
  const { layerCalls } = summaryOfMadeUp({
    ranks: 16,
    POSIX: [{ ...small, F_WRITE_TIME: 0.125 }],
    MPIIO: [{ ...same, INDEP_WRITES, COLL_WRITES: 64, SIZE_WRITE_100K_1M: 64, F_WRITE_TIME: 14 }],
  });
  expect(layerCalls).toMatchObject([
    { collective: true, seconds: 13.875 },
    { collective: false, seconds: 0.125 },
  ]);
});

test("alignment is judged against the log's own boundary", () => {
  const shifted = (FILE_ALIGNMENT) => {
    const record = { ...writes(1000, 10), ACCESS1_ACCESS: MIB, ACCESS1_COUNT: 1000, FILE_NOT_ALIGNED: 1000 };
    return findingOf(summaryOfMadeUp({ POSIX: [{ ...record, FILE_ALIGNMENT }] }), 'misaligned');
  };
  expect(shifted(MIB)).toMatchObject({ message: expect.stringContaining('a 1 MiB boundary'), seconds: 5 });
  expect(shifted(4096).message).toContain('a 4 KiB boundary');
  expect(shifted(4 * MIB)).toBeUndefined();
});

test('a rank that prints much is not charged with more time than it spent', () => {
  const summary = summaryOfMadeUp({
    ranks: 16,
    POSIX: [{ ...writes(160, 160), FILE_NOT_ALIGNED: 160, SLOWEST_RANK: -1 }],
    STDIO: [{ path: '<STDOUT>', rank: 0, WRITES: 10_000, BYTES_WRITTEN: 10_000 }],
  });
  expect(findingOf(summary, 'shared-file-writes').seconds).toBeCloseTo(10);
});

test('a file for each rank is found in a job of more files than the table holds', () => {
  const ranks = 37_000;
  const [log, record] = [
    madeUp({ ranks, POSIX: [] }),
    madeUp({ POSIX: [{ ...writes(1, 0), OPENS: 1, F_META_TIME: 9 }] }),
  ];
  const each = (make) => Buffer.concat(Array.from({ length: ranks }, (_, rank) => make(rank)).flat());
  log.names = each((rank) => [words(rank), Buffer.from(`/out/part.${rank}\0`)]);
  log.modules[0].data = each((rank) => [words(rank, rank), record.modules[0].data.subarray(16)]);
  const summary = summaryOf(stored(pack(log, { compression: 2 })));
  expect(summary.operations.write.bytes).toBe(ranks * MIB);
  expect(findingOf(summary, 'file-per-rank').evidence.ranks).toBe(ranks);
});
