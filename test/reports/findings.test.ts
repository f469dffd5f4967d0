// Real programs under `iofs run`: each fault is found, and its mended twin is not.
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { beforeEach, describe, expect, onTestFinished, test } from 'vitest';
import { FORMAT_RULES, PARALLEL_RULES, RULES, WORKFLOW_RULES } from '@iofs-ts/analysis/findings/table';
import { need } from '../support/need.ts';
import { succeed } from '../support/process.ts';
import { scratch } from '../support/scratch.ts';
import { SLOW_MOUNT_NEEDS, startSlowMount } from '../support/slow-mount.ts';
import { monitored, PYTHON, WORKLOADS } from './support.ts';

/** By finding: what its workload must be found to have done, and a file that is to blame. */
const EXPECTED = {
  'small-reads': [{ calls: 4096, meanBytes: 512 }, /input$/],
  'small-writes': [{ calls: 3000 }, /output$/],
  'random-reads': [{ meanBytes: 65_536 }, /input$/],
  'random-writes': [{ meanBytes: 65_536 }, /output$/],
  'reverse-reads': [{ calls: 255 }, /input$/],
  misaligned: [{ calls: 256 }, /output$/],
  're-reads': [{ bytes: 9 * 16 * 2 ** 20 }, /input$/],
  're-writes': [{ bytes: 9 * 4 * 2 ** 20, times: 10 }, /output$/],
  'metadata-heavy': [{ transfers: 0 }, /many\/\d+$/],
  'failed-lookups': [{ calls: 500 }, /lib\d(\/\d+)?$/],
  'many-small-files': [{ files: 600, meanBytes: 1024 }, /sample-\d+$/],
  'reopen-churn': [{ opens: 250, files: 1 }, /output$/],
  'frequent-fsync': [{ calls: 60, meanBytes: 65_536 }, /output$/],
  'shared-file-writes': [{ writers: 4, calls: 256 }, /output$/],
  'rank-imbalance': [{ rank: 0, bytes: 29 * 2 ** 20 }, /output-0$/],
  'slow-outliers': [{ maxSeconds: expect.toSatisfy((seconds) => seconds >= 0.6) }, /\/input$/],
  'io-errors': [{ calls: 1 }, /small\/output$/],
};
/** Those that rest on the names of operations, on callers or on sizes, where the engines differ. */
const ON_LIBFUSE_TOO = ['metadata-heavy', 'failed-lookups', 'shared-file-writes', 'rank-imbalance'];

const STAGES = {
  async 'slow-outliers'(directory, context) {
    need(context, ...SLOW_MOUNT_NEEDS);
    const slow = await startSlowMount(directory, { dataMs: 600 });
    onTestFinished(slow.stop);
    await succeed([...WORKLOADS, 'prepare'], { cwd: slow.source });
  },
  async 'io-errors'(directory, context) {
    need(context, 'root');
    mkdirSync(join(directory, 'small'));
    await succeed(['mount', '-t', 'tmpfs', '-o', 'size=2m', 'none', join(directory, 'small')]);
  },
};

async function prepared() {
  const directory = scratch();
  await succeed([...WORKLOADS, 'prepare'], { cwd: directory });
  return directory;
}

/** A busy machine does stall calls and ranks, and what the report says about that is true. */
function faultsOf({ findings }) {
  return findings
    .filter(({ id, files }) => id !== 'slow-outliers' || files.some((path) => path.endsWith('/slow/input')))
    .filter(({ id, evidence }) => id !== 'rank-imbalance' || evidence.bytes !== evidence.meanBytes);
}

beforeEach((context) => need(context, 'fuse', PYTHON));

test('every finding has a workload', () => {
  const ids = RULES.filter((rule) => ![...FORMAT_RULES, ...PARALLEL_RULES, ...WORKFLOW_RULES].includes(rule)).map(
    ({ id }) => id,
  );
  expect(ids).toEqual(Object.keys(EXPECTED));
});

describe.for([
  ['direct', Object.keys(EXPECTED)],
  ['fuse-native', ON_LIBFUSE_TOO],
  ['preload', Object.keys(EXPECTED)],
])('%s', ([engine, ids]) => {
  const flags = ['--engine', engine, '--mode', 'exact', '--watch', '.'];

  test.for(ids)('%s is raised, and not once it is mended', { timeout: 120_000 }, async (id, context) => {
    if (engine === 'preload') need(context, 'cc');
    const directory = await prepared();
    await STAGES[id]?.(directory, context);
    const mended = await monitored(directory, [...WORKLOADS, `${id}-mended`], flags);
    expect(faultsOf(mended.report)).toEqual([]);

    const { report, text } = await monitored(directory, [...WORKLOADS, id], flags);
    const [evidence, file] = EXPECTED[id];
    const finding = report.findings.find((found) => found.id === id);
    expect(finding).toMatchObject({ evidence, advice: expect.any(String) });
    expect(finding.files[0]).toMatch(file);
    expect(finding.processes[0].command).toBe('python3');
    expect(finding.seconds).toBeGreaterThan(0);
    expect(finding.seconds).toBeLessThanOrEqual(report.seconds.io * 1.1);
    expect(faultsOf(report)).toEqual([finding]);
    expect(text).toContain(finding.title);
  });
});

test.for([
  ['direct', 'exact'],
  ['direct', 'cached'],
  ['fuse-native', 'exact'],
  ['fuse-native', 'cached'],
])('large sequential I/O from unaligned buffers raises nothing: %s, %s', async ([engine, mode]) => {
  const { report } = await monitored(scratch('/dev/shm'), [...WORKLOADS, 'good'], ['--engine', engine, '--mode', mode]);
  expect(report.operations.write.bytes).toBe(144 * 2 ** 20);
  const stalled = report.findings.some(({ evidence }) => evidence.maxSeconds >= 0.5);
  if (!stalled) expect(report.findings.filter(({ severity }) => severity !== 'info')).toEqual([]);
  expect(faultsOf(report)).toEqual([]);
});

test('cached mode judges no reads, says so, and still judges writes', async () => {
  const script = ['random-reads', 'reverse-reads', 'small-reads', 'misaligned', 'small-writes']
    // Files that have one name within one interval share a row.
    .map((name) => `(mkdir ${name} && cd ${name} && ln ../input && "$@" ${name})`)
    .join(' && ');
  const { report } = await monitored(await prepared(), ['sh', '-c', script, 'sh', ...WORKLOADS], ['--mode', 'cached']);
  expect(faultsOf(report).map(({ id }) => id)).toEqual(['small-writes']);
  expect(report.notices).toEqual([expect.stringContaining('use --mode exact')]);
});
