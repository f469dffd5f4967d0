// The views of a made-up job, with no mount and no browser.
import { summarizeBatches } from '@iofs-ts/analysis/load/summarize';
import { expect, test } from 'vitest';
import { makeRun } from '../../analysis/test/batches.ts';
import { second, summaryOf } from '../../analysis/test/timed-jobs.ts';
import { renderHtml } from '../src/html.ts';
import { pageDataOf } from '../src/html/page-data.ts';
import { renderJson } from '../src/json.ts';
import { extendHistory, renderLive } from '../src/live.ts';
import { topFindings } from '../src/terminal/findings.ts';
import { clip, wrap } from '../src/terminal/layout.ts';
import { renderReport, renderRunSummary } from '../src/text.ts';

const NAME = '<img src=x>\x1b[2J';
const SECOND = [
  { op: 'read', count: 5000, size: 512, latency: 4e-5, pattern: 'random', path: `/data/${'deep/'.repeat(30)}input` },
  { op: 'write', count: 5000, size: 100, latency: 4e-5, path: `/data/${NAME}`, command: NAME, pid: 101 },
  { op: 'fsync', count: 200, latency: 1e-3, path: `/data/${NAME}`, command: NAME, pid: 101 },
];
const summary = summarizeBatches(makeRun([SECOND, SECOND, SECOND]));

test.for([60, 80, 120])('text fits a terminal of %i columns, and a name cannot drive it', (width) => {
  for (const render of [renderRunSummary, renderReport]) {
    const text = render(summary, { color: false, width });
    expect(text).toContain('15,000');
    expect(text).not.toContain('\x1b');
    expect(text.split('\n').filter((line) => line.length > width)).toEqual([]);
  }
});

test.for([
  ['look for the program, as under pyenv', { op: 'read', size: 900 }, false],
  ['write', { op: 'write', size: 900 }, true],
  ['read much', { op: 'read', size: 2 ** 20 }, true],
])('the summary lists tasks only for a workflow: 40 short processes that %s', ([, calls, isListed]) => {
  const child = { parent: 100, command: 'bash', seconds: 0.005, io: 1e-4, calls: { ...calls, count: 1 } };
  const children = Array.from({ length: 40 }, (_, at) => second({ ...child, pid: 200 + at }));
  const text = renderRunSummary(summaryOf([[second({ io: 0.01 }), ...children]]), { color: false, width: 80 });
  expect(/^Tasks/m.test(text)).toBe(isListed);
});

test('the report names every finding', () => {
  const text = renderReport(summary, { color: false, width: 200 });
  expect(summary.findings).not.toEqual([]);
  for (const { title } of summary.findings) expect(text).toContain(title);
});

test('the summary leads to iofs explain where a line is left, and the report does for each finding', () => {
  const [first] = summary.findings;
  const pointer = `For an example of the fix: iofs explain ${first.id}`;
  const options = { color: false, width: 80 };
  const { length } = topFindings([first], 0, options);
  expect(topFindings([first], Infinity, options).at(-1)).toBe(pointer);
  expect(topFindings([first], length, options)).not.toContain(pointer);
  expect(topFindings([{ ...first, severity: 'info', projection: undefined }], Infinity, options)).toHaveLength(1);
  for (const { id } of summary.findings) expect(renderReport(summary, options)).toContain(`iofs explain ${id}\n`);
});

test('the page has the exact total, and a name stays text in it', () => {
  const page = renderHtml(summary);
  expect(page).toContain('value="1500000" data-total="write.bytes"');
  expect(page).not.toContain('<img src=x>');
});

test('JSON has the exact totals', () => {
  const { read, write } = JSON.parse(renderJson(summary)).operations;
  expect([read.count, read.bytes, write.count, write.bytes]).toEqual([15_000, 7_680_000, 15_000, 1_500_000]);
});

test('no view names a request that only FUSE makes', () => {
  const ops = ['lookup', 'open', 'write', 'flush', 'release', 'unlink', 'reclaim'];
  const job = summarizeBatches(makeRun([ops.map((op) => ({ op, count: 100, latency: op === 'write' ? 1e-6 : 1e-4 }))]));
  const options = { color: false, width: 100, height: 40, order: 'time', history: [] };
  const moment = { state: 'running', summary: job.view, seconds: 1, silentAgents: 0, leftOut: [] };
  const views = [
    renderReport(job, options),
    renderLive(moment, options).join('\n'),
    JSON.stringify(pageDataOf(job.view).tables.operations),
  ];
  for (const view of views) {
    expect(view).toContain('close');
    expect(view).not.toMatch(/flush|release|reclaim|lookup/);
  }
});

test("an upper bound on the monitor's cost reads as one", () => {
  const monitor = { ...summary.monitor, addedRange: { low: 0.001, high: 0.4 } };
  expect(renderRunSummary({ view: { ...summary.view, monitor } }, { color: false, width: 100 })).toContain(
    'took up to 400 ms of the',
  );
});

test.for([
  ['measured in cells', '数据数据数据', '数据…'],
  ['not cut between a letter and its accent', 'e\u0301'.repeat(8), `${'e\u0301'.repeat(4)}…`],
  ['not cut inside an emoji', '👩‍🔬👩‍🔬👩‍🔬', '👩‍🔬👩‍🔬…'],
])('a name is %s', ([, name, clipped]) => {
  expect(clip(name, 5)).toBe(clipped);
});

test('code is not broken across lines unless it is longer than one', () => {
  expect(wrap('Use the `x = 1 << 20`, too', 16)).toEqual(['Use the', '`x = 1 << 20`,', 'too']);
  expect(wrap('Use the `x = 1 << 20`, too', 13)).toEqual(['Use the `x =', '1 << 20`, too']);
});

test('the line and the bar divide the run alike, and its shares add up', () => {
  const time = {
    filesystemSeconds: 1.004,
    librarySeconds: 0,
    computingSeconds: 1.003,
    queuedSeconds: 0.99,
    idleSeconds: 0.003,
  };
  const view = { ...summary.view, time, verdict: { ...summary.verdict, runSeconds: 3 } };
  expect(renderRunSummary({ view }, { color: false, width: 120 })).toMatch(
    /^Time .*: 33% filesystem, 34% computing, 33% waiting for a core$/m,
  );
  const legend = renderHtml({ view }).matchAll(/<b>(\d+)%<\/b> <data value="([\d.]+)" data-time="(\w+)"/g);
  expect(Array.from(legend, ([, share, seconds, key]) => [share, time[key] === Number(seconds)])).toEqual(
    ['33', '34', '33'].map((share) => [share, true]),
  );
});

test('once a long call has ended, it fills in the history of the live view', () => {
  const history = [];
  const idle = summarizeBatches(makeRun([[]])).view;
  const momentAt = (second, earlier = []) => ({ summary: { ...idle, endMs: 1000 * second }, seconds: 1, earlier });
  for (const second of [1, 2, 3, 4]) extendHistory(history, momentAt(second));
  extendHistory(history, momentAt(5, [{ startMs: 1500, endMs: 4000, read: 0, write: 250 }]));
  expect(history.slice(0, 4).map(({ Write }) => Math.round(Write))).toEqual([0, 50, 100, 100]);
});

test('no process is in I/O for more than all the time, though its calls overrun their intervals', () => {
  const write = { op: 'write', size: 4096, latency: 0.9 };
  const { timeline, heatmap } = pageDataOf(summarizeBatches(makeRun([[write], [{ ...write, count: 2 }]])).view);
  const shares = heatmap.lanes[0].seconds.map(
    (seconds, bin) => seconds / (timeline.edges[bin + 1] - timeline.edges[bin]),
  );
  expect(Math.max(...shares)).toBeCloseTo(1, 2);
});
