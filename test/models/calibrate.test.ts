import {
  chownSync,
  cpSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  statfsSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { chromium } from 'playwright-core';
import { afterAll, describe, expect, onTestFinished, test } from 'vitest';
import { writeSeries } from '../../packages/analysis/src/fit/raw-data.ts';
import { readModel } from '../../packages/core/src/model/file.ts';
import { filesystemOf } from '../../packages/core/src/model/store.ts';
import { SCENARIOS } from '../../packages/core/src/model/classifier.ts';
import { need, which } from '../support/need.ts';
import { IOFS, run, start, succeed, until } from '../support/process.ts';
import { makeScratch, scratch } from '../support/scratch.ts';
import { asUser, USER } from '../support/user.ts';
import { madeUpSeries } from './raw.ts';

const SIZES = [2, 16, 128, 1024, 4096, 16384, 65536, 2 ** 18, 2 ** 20, 2 ** 22, 2 ** 24];
/** A calibration keeps to two minutes by itself. */
const LONG = { timeout: 200_000, timeoutMs: 180_000 };

const calibrate = (directory, output, ...flags) => [IOFS, 'calibrate', directory, '-o', output, '--size=32M', ...flags];
const stateOf = (out) => JSON.parse(readFileSync(join(out, 'model-raw/calibration.json'), 'utf8'));

async function tmpfs(size) {
  const path = scratch();
  await succeed(['mount', '-t', 'tmpfs', '-o', `size=${size}`, 'none', path]);
  return path;
}

/** Leaves `out` as if a calibration of `directory` had been stopped after `sizes`, in the first version of its state. */
function interrupted(directory, out, sizes) {
  const raw = join(out, 'model-raw');
  for (const series of madeUpSeries({ sizes })) for (const to of [raw, join(raw, 'held-out')]) writeSeries(to, series);
  const stored = JSON.parse(readFileSync(join(import.meta.dirname, 'fixtures/calibration-v1.json'), 'utf8'));
  writeFileSync(
    join(raw, 'calibration.json'),
    JSON.stringify({ ...stored, filesystem: filesystemOf(directory).key, sizes }),
  );
}

describe('a calibration of tmpfs that is interrupted and run again', () => {
  const [directory, out, state] = [makeScratch('/dev/shm'), makeScratch(), makeScratch()];
  afterAll(() => [directory, out, state].forEach(({ remove }) => remove()));
  const model = join(out.path, 'model.csv');
  const options = { ...LONG, env: { XDG_STATE_HOME: state.path } };
  const firstTimes = () => readFileSync(join(out.path, 'model-raw/Reverse/read/2.txt'), 'utf8');

  test('stops on Ctrl-C, and leaves no test file and no model', LONG, async () => {
    const first = start(calibrate(directory.path, model, '--size=256M'), options);
    await until(
      'a measured size',
      () => existsSync(join(out.path, 'model-raw/held-out')) && stateOf(out.path).sizes[0],
      100_000,
    );
    first.kill('SIGINT');
    const { code, stderr } = await first.done;
    expect(code).toBe(130);
    expect(stderr).toMatch(/writing a test file of 256 MiB, about \d+ (s|min) left/);
    expect(stderr).toMatch(/evicting the cache has no effect in \/dev\/shm/);
    expect(stderr).toContain('run the same command again to resume');
    expect([readdirSync(directory.path), readdirSync(out.path)]).toEqual([[], ['model-raw']]);
  });

  test('keeps what it had measured, and prints its score', LONG, async () => {
    const [before, { sizes }] = [firstTimes(), stateOf(out.path)];
    const finished = await succeed(calibrate(directory.path, model), options);
    expect(finished.stderr).toContain(`resuming: ${sizes.length} of 11 sizes are measured`);
    expect(firstTimes()).toBe(before);
    expect(readdirSync(directory.path)).toEqual([]);
    const rows = finished.stdout.split('\n').filter((line) => /^\s*[A-Z]\w+( +\d+%){5}$/.test(line));
    expect(rows.map((row) => row.trim().split(' ')[0])).toEqual([...SCENARIOS, ...SCENARIOS]);
    for (const row of rows) {
      expect(Math.abs(row.match(/\d+/g).reduce((sum, share) => sum + Number(share), 0) - 100)).toBeLessThan(3);
    }
    expect(finished.stdout).toMatch(/cannot tell apart: \w+ and \w+/);
  });

  test('writes a model within the limits of iofs 0.8, and raw data that gives the same one', async () => {
    const [header, ...rows] = readFileSync(model, 'utf8').trimEnd().split('\n');
    expect(header).toBe('benchmark_type,is_read_op,slope,y_intercept,left_bound,right_bound');
    expect(rows.length).toBeLessThanOrEqual(64);
    for (const row of rows)
      expect(row).toMatch(/^(SameOffset|Sequential|Reverse|RandomUncached),[01](,-?\d[\d.e-]*){2},\d+,\d+$/);
    for (const raw of ['model-raw', 'model-raw/all_raw_data.csv']) {
      const again = join(scratch(), 'again.csv');
      await succeed([IOFS, 'fit', join(out.path, raw), '-o', again, '--model', 'piecewise']);
      expect(readModel(again)).toEqual(readModel(model));
    }
  });

  test('writes a page that draws its charts and loads nothing', async (context) => {
    need(context, 'chromium');
    const browser = await chromium.launch({ executablePath: which('chromium') });
    onTestFinished(() => browser.close());
    const page = await browser.newPage();
    const [errors, requests] = [[], []];
    page.on('pageerror', (error) => errors.push(error)).on('request', (request) => requests.push(request.url()));
    await page.goto(`file://${out.path}/model.html`);
    expect(await page.locator('canvas').count()).toBe(4);
    const picture = () => page.locator('#read-densities canvas').evaluate((canvas) => canvas.toDataURL());
    const before = await picture();
    await page.selectOption('#read select', { label: '2 B' });
    await expect.poll(picture).not.toBe(before);
    expect({ errors, requests }).toEqual({ errors: [], requests: [page.url()] });
  });

  test('is used by later runs on that filesystem alone', async (context) => {
    need(context, 'fuse');
    const classesIn = async (watched) => {
      const profile = join(scratch(), 'run.iofs');
      const dd = ['dd', 'if=/dev/zero', `of=${watched}/f`, 'bs=4k', 'count=50'];
      await succeed([IOFS, 'run', '--watch', watched, '-o', profile, '--', ...dd], options);
      return JSON.parse((await succeed([IOFS, 'report', profile, '--json'])).stdout).classes;
    };
    const { write } = await classesIn(scratch('/dev/shm'));
    expect(Object.values<number>(write).reduce((sum, count) => sum + count)).toBe(50);
    expect(await classesIn(scratch())).toBeUndefined();
  });
});

test('an ordinary user calibrates a disk, through a directory inside a mount', LONG, async (context) => {
  need(context, 'root', 'fusermount3');
  const home = scratch();
  const directories = ['source', 'source/a b', 'mount point'].map((name) => join(home, name));
  for (const path of directories) mkdirSync(path);
  for (const path of [home, ...directories]) chownSync(path, USER.uid, USER.gid);
  const script = `"$0" mount 'mount point' source && "$@"; code=$?; "$0" unmount 'mount point'; exit $code`;
  const argv = asUser(['sh', '-c', script, IOFS, ...calibrate('mount point/a b', 'model.csv')], home);
  const { stderr } = await succeed(argv, { ...LONG, cwd: home });
  expect(stderr).toContain(`measuring its source, ${home}/source/a b`);
  const remembered = join(home, 'state/iofs/models', `${filesystemOf(home).key}.csv`);
  expect(readModel(remembered)).toEqual(readModel(join(home, 'model.csv')));
  expect(readdirSync(join(home, 'source/a b'))).toEqual([]);
});

test('under `iofs run` it measures through the mount, and says so', LONG, async (context) => {
  need(context, 'fuse');
  const [directory, out] = [scratch('/dev/shm'), scratch()];
  const watching = [IOFS, 'run', '--watch', directory, '-o', join(out, 'run.iofs'), '--'];
  const { stderr } = await succeed(
    [...watching, ...calibrate(directory, join(out, 'model.csv'), '--no-remember')],
    LONG,
  );
  expect(stderr).toContain("the times include the monitor's own");
  expect(readModel(join(out, 'model.csv')).length).toBeGreaterThan(0);
  expect(existsSync(join(process.env.XDG_STATE_HOME, 'iofs/models'))).toBe(false);
});

test('a stored calibration is resumed, and only by the same one', async () => {
  const [directory, out] = [scratch('/dev/shm'), scratch()];
  const model = join(out, 'model.csv');
  interrupted(directory, out, SIZES.slice(1));
  expect((await run(calibrate(directory, model, '--thorough'))).stderr).toMatch(
    /unfinished calibration without --thorough/,
  );
  expect((await run(calibrate(scratch(), model))).stderr).toMatch(/unfinished calibration of another filesystem/);
  await succeed(calibrate(directory, model, '--no-remember', '--model=linear'));
  expect(stateOf(out)).toMatchObject({ finished: true, sizes: [...SIZES.slice(1), 2] });
  expect(readModel(model)).toHaveLength(8);
});

test('a resumed calibration refuses raw data that has lost a file', async () => {
  const [directory, out] = [scratch('/dev/shm'), scratch()];
  interrupted(directory, out, SIZES);
  rmSync(join(out, 'model-raw/held-out/Reverse/read/4096.txt'));
  const { code, stderr } = await run(calibrate(directory, join(out, 'model.csv')));
  expect({ code, stderr }).toEqual({ code: 1, stderr: expect.stringMatching(/lacks some of its measurements/) });
  expect(readdirSync(out)).toEqual(['model-raw']);
});

test('SIGKILL leaves no test file', async (context) => {
  need(context, 'root');
  const directory = await tmpfs('400m');
  const { blocks } = statfsSync(directory);
  const running = start(calibrate(directory, join(scratch(), 'model.csv'), '--size=256M'));
  await until('the test file', () => statfsSync(directory).bfree < blocks);
  running.kill();
  await running.done;
  await until('the space', () => statfsSync(directory).bfree === blocks);
  expect(readdirSync(directory)).toEqual([]);
});

describe('one line names the cause, and no model is written, for', () => {
  async function refused(argv, out, message, expectedCode = 1) {
    const { code, stderr } = await run(argv);
    expect({ code, last: stderr.trim().split('\n').at(-1) }).toEqual({
      code: expectedCode,
      last: expect.stringMatching(message),
    });
    expect(readdirSync(out).filter((name) => name !== 'model-raw')).toEqual([]);
  }

  test.for([
    [['missing', '-o', 'model.csv'], /cannot calibrate missing: no such file/, 1],
    [['/dev/null', '-o', 'model.csv'], /it is not a directory/, 1],
    [['.', '-o', 'missing/model.csv', '--size=32M'], /cannot keep the raw data in missing\/model-raw/, 1],
    [['.', '-o', '.'], /give the name of a file/, 2],
    [['.', '-o', 'model.csv', '--size=1M'], /of at least 32 MiB/, 2],
    [['.', '-o', 'model.csv', '--size=lots'], /give a size such as/, 2],
    [['.', '-o', 'model.csv', '--size=9000T'], /not enough free space in \.: \d+ MiB of \d+ MiB/, 1],
  ] as const)('%j', async ([flags, message, code]) => {
    const out = scratch();
    await refused(['env', `--chdir=${out}`, IOFS, 'calibrate', ...flags], out, message, code);
  });

  test("a folder of somebody's files where the raw data would go", async () => {
    const out = scratch();
    cpSync(import.meta.filename, join(out, 'model-raw/Reverse/mine'));
    await refused(calibrate(scratch(), join(out, 'model.csv')), out, /holds other files/);
    expect(readdirSync(join(out, 'model-raw/Reverse'))).toEqual(['mine']);
  });

  test('a limit that the test file runs into', async () => {
    const [directory, out] = [scratch(), scratch()];
    const argv = ['prlimit', '--fsize=20000000', ...calibrate(directory, join(out, 'model.csv'))];
    await refused(argv, out, /cannot write the test file .*too large/);
    expect(readdirSync(directory)).toEqual([]);
  });

  test('a disk that fills with the raw data', async (context) => {
    need(context, 'root');
    const out = await tmpfs('32k');
    await refused(calibrate(scratch('/dev/shm'), join(out, 'model.csv')), out, /no space left/);
  });

  test('a directory that the user may not write to', async (context) => {
    need(context, 'root');
    const out = scratch();
    await refused(asUser(calibrate(scratch(), join(out, 'model.csv')), out), out, /cannot create a test file .*denied/);
  });
});
