// `iofs report`, `compare` and `trace`, and what they make of bad input.
import { copyFileSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { makeRun, profileBytes, writeProfile } from '../../packages/analysis/test/batches.ts';
import { need, REPO } from '../support/need.ts';
import { IOFS, run, succeed } from '../support/process.ts';
import { scratch } from '../support/scratch.ts';
import { HOSTILE, makeHostileRun, monitored, PYTHON, reportOf } from './support.ts';

const READS = makeRun([[{ op: 'read', count: 5000, size: 512 }]]);
const HEADER = 'timestamp_unix,operation_type,path,offset,bytes_transferred,latency_seconds';

test('the manual names every key of the JSON report', async () => {
  const report = await reportOf(writeProfile(join(scratch(), 'a.iofs'), READS));
  const { files, processes, findings, operations, losses, monitor, accesses } = report;
  const objects = [report, files[0], files[0].read, processes[0], findings[0], operations.read, accesses.read];
  const manual = readFileSync(join(REPO, 'docs/json.md'), 'utf8');
  const keys = [...objects, losses, monitor].flatMap((object) => Object.keys(object));
  expect(keys.filter((key) => !manual.includes(`\`${key}\``))).toEqual([]);
});

test("the tutorial's commands name its line, and see its finding go", async (context) => {
  need(context, PYTHON);
  const tutorial = readFileSync(join(REPO, 'docs/tutorial.md'), 'utf8');
  const cwd = scratch();
  writeFileSync(join(cwd, 'means.py'), /```python\n([^`]*)```/.exec(tutorial)[1]);
  const script = Array.from(tutorial.matchAll(/^\$ (.*)$/gm), ([, command]) => command).join('\n');
  const env = { PATH: `${dirname(IOFS)}:${process.env.PATH}` };
  const { stdout } = await succeed(['sh', '-ec', `exec 2>&1\n${script}`], { cwd, env });
  for (const line of [/^ {2}640,000 reads /m, /^ {2}At means\.py:4 in mean_of_block\(\)$/m, /^Gone +Small reads /m]) {
    expect(tutorial).toMatch(line);
    expect(stdout).toMatch(line);
  }
  expect(stdout).toMatch(/^ {2}calls +640,\d{3} +\d+ +[\d,]+× less$/m);
  expect(readFileSync(join(cwd, 'before.html'), 'utf8')).toMatch(/<mark>4 +total \+= /);

  const { findings, totals } = JSON.parse(
    (await succeed([IOFS, 'compare', 'before.iofs', 'after.iofs', '--json'], { cwd })).stdout,
  );
  const reads = async (profile) => (await reportOf(join(cwd, profile))).operations.read.count;
  expect(findings.resolved).toContain('small-reads');
  expect(totals.reads).toEqual({ before: await reads('before.iofs'), after: await reads('after.iofs') });
});

describe('bad input', () => {
  test('hostile names stay harmless text in every output', async (context) => {
    need(context, 'fuse');
    const trace = join(scratch(), 'calls.csv');
    const { profile, text } = await makeHostileRun(['--csv-rw-path', trace]);
    await succeed([IOFS, 'trace', trace]);
    const outputs = [text, readFileSync(trace.replace(/csv$/, 'json'), 'utf8')];
    for (const words of [
      ['report'],
      ['report', '--json'],
      ['top'],
      ['compare', profile],
      ['compare', '--json', profile],
    ]) {
      outputs.push((await succeed([IOFS, ...words, profile])).stdout);
    }
    for (const output of outputs) {
      expect(output).toContain('<img');
      expect(output.replaceAll('\n', '')).not.toMatch(/[\p{Cc}\ufffd]/u);
    }
    expect(outputs[2]).toContain(HOSTILE.shown);
    expect(JSON.parse(outputs[3]).files[0].path).toContain('"\'\x1b[2J\n\x9b\\xff');
  });

  test.for(['direct', 'fuse-native'])('an empty run says so, and what to try: %s', async (engine, context) => {
    need(context, 'fuse');
    const watched = scratch();
    const below = join(watched, 'a/b');
    mkdirSync(below, { recursive: true });
    for (const cwd of [watched, below]) {
      const { text } = await monitored(cwd, ['sh', '-c', 'cat /etc/passwd'], ['--watch', watched, '--engine', engine]);
      expect(text.replaceAll(/\s+/g, ' ')).toMatch(/No I\/O touched the watched directories .* --watch DIR/);
      expect(text).not.toContain('No findings');
    }
  });

  test('a run that only lists its directory gets the same hint', async (context) => {
    need(context, 'fuse');
    const { report } = await monitored(scratch(), ['ls']);
    expect(report.notices).toEqual([expect.stringMatching(/^No file was opened .* --watch DIR/)]);
  });

  test.for([
    ['text.iofs', 'hello, this is text', 'is not an iofs profile'],
    ['newer.iofs', profileBytes(READS).fill(9, 8, 9), 'version 9 profile, from a newer iofs'],
    ['absent.iofs', undefined, 'cannot read'],
  ])('%s is named as such, in one line', async ([name, content, words]) => {
    const cwd = scratch();
    if (content) writeFileSync(join(cwd, name), content);
    writeProfile(join(cwd, 'good.iofs'), READS);
    for (const command of [['report', 'good.iofs'], ['compare', 'good.iofs'], ['top']]) {
      const { code, stdout, stderr } = await run([IOFS, ...command, name], { cwd });
      expect({ code, stdout }).toEqual({ code: 1, stdout: '' });
      expect(stderr.trimEnd().split('\n')).toEqual([expect.stringContaining(words)]);
      expect(stderr).toContain(name);
    }
  });

  test('a profile given twice counts once', async () => {
    const directory = scratch();
    const profile = writeProfile(join(directory, 'a.iofs'), READS);
    copyFileSync(profile, join(directory, 'copy.iofs'));
    expect(await reportOf(profile, profile, directory)).toEqual(await reportOf(profile));
  });

  test('a page is never written over a profile, and a closed pipe is no error', async () => {
    const cwd = scratch();
    for (const name of ['a.iofs', 'b.iofs']) writeProfile(join(cwd, name), READS);
    expect(await run([IOFS, 'report', '--html', 'a.iofs', 'b.iofs'], { cwd })).toMatchObject({ code: 2 });
    expect(readFileSync(join(cwd, 'a.iofs'))).toEqual(profileBytes(READS));
    const unwritable = await run([IOFS, 'report', 'a.iofs', '--html', 'absent/a.html'], { cwd });
    expect(unwritable).toMatchObject({ code: 1, stderr: expect.stringContaining('cannot write absent/a.html') });
    const piped = await run(['bash', '-o', 'pipefail', '-c', '"$0" report a.iofs | true', IOFS], { cwd });
    expect(piped).toMatchObject({ code: 0, stderr: '' });
  });
});

describe('iofs trace', () => {
  async function convert(content) {
    const cwd = scratch();
    writeFileSync(join(cwd, 'calls.csv'), content);
    const result = await run([IOFS, 'trace', 'calls.csv'], { cwd });
    const events = result.code === 0 ? JSON.parse(readFileSync(join(cwd, 'calls.json'), 'utf8')).traceEvents : [];
    return { ...result, events, calls: events.filter(({ ph }) => ph === 'X') };
  }

  test("a real run's trace has each of its calls, on a track named after the file", async (context) => {
    need(context, 'fuse');
    const trace = join(scratch(), 'calls.csv');
    const dd = ['dd', 'if=/dev/zero', 'of=out', 'bs=512', 'count=300'];
    const { report } = await monitored(scratch(), dd, ['--csv-rw-path', trace]);
    const { events, calls } = await convert(readFileSync(trace));
    const writes = calls.filter(({ name }) => name === 'write');
    expect(writes.map(({ args }) => args.offset)).toEqual(Array.from({ length: 300 }, (_, at) => at * 512));
    expect(writes.reduce((sum, { dur }) => sum + dur, 0) / 1e6).toBeCloseTo(report.operations.write.seconds, 5);
    expect(writes[0].ts / 1000).toBeGreaterThan(report.startMs - 100);
    expect(writes.at(-1).ts / 1000).toBeLessThan(report.endMs + 100);
    const track = events.find(({ name, tid }) => name === 'thread_name' && tid === writes[0].tid);
    expect(track.args.name).toMatch(/\/out$/);
  });

  test('calls that overlap get lanes of their own, from a file as a spreadsheet saves it', async () => {
    const rows = [HEADER.toUpperCase(), '10.0,read,/a,0,5,0.5', '', '10.25,read,/a,5,5,0.5', '10.5,write,/a,0,1,0.1'];
    const { calls } = await convert(`\ufeff${rows.join('\r\n').replaceAll(',', ';')}\r\n`);
    expect(calls.map(({ ts, dur, tid }) => [ts, dur, tid])).toEqual([
      [10e6, 500_000, 2],
      [10.25e6, 500_000, 3],
      [10.5e6, 100_000, 2],
    ]);
  });

  test("iofs 0.8's whole seconds are laid end to end, and a cut last row is left out", async () => {
    const { calls, stderr } = await convert(`${HEADER}\n10,read,/a,0,5,0.001\n10,read,/a,5,5,0.001\n10,rea`);
    expect(calls.map(({ ts }) => ts)).toEqual([10e6, 10e6 + 1000]);
    expect(stderr).toMatch(/last row was left out[^]*end to end/);
  });

  test.for([
    ['a bad row', `${HEADER}\n1.5,read,/a,0,5,0.1\n1.5,read,/a,zero,5,0.1\n1.5,read,/a,0,5,0.1\n`, /line 3.*offset/],
    ['another table', 'a,b\n1,2\n', /timestamp_unix/],
    ['a profile', profileBytes(READS), /calls\.csv/],
  ])('%s is refused', async ([, content, words]) => {
    expect(await convert(content)).toMatchObject({ code: 1, stderr: expect.stringMatching(words) });
  });
});
