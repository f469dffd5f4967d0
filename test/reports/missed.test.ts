// I/O that passes the mounts by gets no all-clear, and the command that the report gives does see it.
import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { summarizeProfiles } from '@iofs-ts/analysis/load/summarize';
import { need, REPO } from '../support/need.ts';
import { IOFS, succeed } from '../support/process.ts';
import { scratch } from '../support/scratch.ts';
import { PYTHON } from './support.ts';

const INPUT_BYTES = 6000 * 128;
const BYTECODE = join(REPO, `packages/cli/dist/launch-${process.version}-${process.arch}.cache`);
const SCRIPTS = {
  'read.py': 'import sys\nf = open(sys.argv[1] if sys.argv[1:] else 0, "rb", buffering=0)\nwhile f.read(128): pass\n',
  'print.py': 'import os\nfor _ in range(3000): os.write(1, b"x\\n")\n',
  // No argument names the file.
  'hidden.py': `import os, time
f = open("../data/in" + ".bin", "rb", buffering=0)
while f.read(128): pass
time.sleep(float(os.environ["HOLD"]))
`,
};

function workspace() {
  const top = scratch();
  const [cwd, data] = ['work', 'data'].map((name) => join(top, name));
  for (const directory of [cwd, data]) mkdirSync(directory);
  for (const [name, text] of Object.entries(SCRIPTS)) writeFileSync(join(cwd, name), text);
  const input = join(data, 'in.bin');
  writeFileSync(input, Buffer.alloc(INPUT_BYTES));
  let runs = 0;
  /** `line` starts with `iofs run` or `iofs-task`. */
  const monitor = async (line, env = {}) => {
    const profile = join(top, `profile${runs++}`);
    const script = line.replace(/^iofs[ -](run|task)/, `"$0" $1 -o ${profile}`);
    const { stderr } = await succeed(['sh', '-c', script, IOFS], {
      cwd,
      env: { PATH: '/usr/bin:/bin:' + process.env.PATH, ...env },
    });
    return { profile, text: stderr.replaceAll(/\s+/g, ' '), report: summarizeProfiles([profile]) };
  };
  return { cwd, data, input, monitor };
}

describe.for(['iofs run --', 'iofs run --engine fuse-native --', 'iofs-task'])('%s', (launcher) => {
  test('data that an argument names', async (context) => {
    need(context, 'fuse', PYTHON);
    const { input, monitor } = workspace();
    const { report, profile } = await monitor(`${launcher} python3 read.py ../data/in.bin`);
    expect(report.missed.places).toMatchObject([{ path: input }]);
    expect(report.missed.read.count).toBeGreaterThanOrEqual(6000);
    expect(report.missed.read.count).toBeLessThan(7000);
    const { stdout } = await succeed([IOFS, 'report', profile]);
    expect(stdout).toMatch(/No verdict[^]*Not seen:[^]*--engine\s+preload/);
    expect(stdout).not.toContain('No findings');

    const mended = await monitor(report.missed.commands[0].replace('…', 'read.py ../data/in.bin'));
    expect(mended.report.missed).toBeUndefined();
    expect(mended.report.files.find(({ path }) => path === input).read.bytes).toBe(INPUT_BYTES);
  });
});

test.for([
  ['print.py', '>out.txt', 'write', 6000],
  ['print.py', '>>../data/in.bin', 'write', 6000],
  ['read.py', '<../data/in.bin', 'read', INPUT_BYTES],
])('a redirection: %s %s', async ([script, redirection, direction, bytes], context) => {
  need(context, 'fuse', PYTHON);
  const { monitor } = workspace();
  const { report, text } = await monitor(`iofs run -- python3 ${script} ${redirection}`);
  expect(text).toMatch(/Not seen: up to .* \(redirected before iofs started\)/);
  expect(text).not.toContain('No findings');
  const [command] = report.missed.commands;
  expect(command).toContain(`… ${/^[<>]+/.exec(redirection)[0]}/`);
  const mended = await monitor(command.replace('…', script));
  expect(mended.report.files.find(({ path }) => path === report.missed.places[0].path)[direction].bytes).toBe(bytes);
});

test('a file that only a grandchild knows of is found while it is open', { timeout: 120_000 }, async (context) => {
  need(context, 'fuse', PYTHON);
  const { input, monitor } = workspace();
  let missed;
  // Looks are up to 5 s apart, and further on a busy machine.
  for (const seconds of [0.5, 6, 30]) {
    ({ missed } = (await monitor(`iofs run -- sh -c 'python3 hidden.py; true'`, { HOLD: String(seconds) })).report);
    // Found or not, the kernel's count forbids an all-clear.
    expect(missed.read.count).toBeGreaterThanOrEqual(6000);
    if (missed.places.length > 0) break;
  }
  expect(missed.places).toMatchObject([{ path: input, how: 'open', direction: 'read' }]);
});

test('a link that leads out of the watched directory', async (context) => {
  need(context, 'fuse');
  const { cwd, data, monitor } = workspace();
  symlinkSync(data, join(cwd, 'linked'));
  const { report } = await monitor('iofs run -- du -s linked/');
  expect(report.missed.places).toMatchObject([{ path: data, directory: data }]);
});

test.for([
  ['a few redirected lines', `sh -c 'cat read.py; echo >made' >out.txt`],
  ['an input that is not read', `sh -c 'echo >made' <../data/in.bin`],
  ['libraries', `python3 -c 'import json, decimal, unittest; open("made", "w").write("x")'`],
  ['a script elsewhere', `sh -c 'echo >made' ${join(REPO, 'test/reports/workloads.py')}`],
  ['a script that goes down and up again', `sh -c 'mkdir s && cd s && echo >made && cd ..'`],
  ["iofs's own bytecode", `sh -c 'exec 3<"${BYTECODE}"; echo >made; sleep 0.5'`],
  ['a device as the source', 'dd if=/dev/zero of=made bs=512K count=160'],
])('no alarm for %s, and the summary says what was watched', async ([, command], context) => {
  need(context, 'fuse', PYTHON);
  const { cwd, monitor } = workspace();
  const { report, text } = await monitor(`iofs run -- ${command}`);
  expect([report.missed, report.notices]).toEqual([undefined, []]);
  expect(text).toContain(`Watched ${cwd}`);
});

test("the srun of a monitored job adds little to the job's reading", async () => {
  const directory = scratch();
  writeFileSync(join(directory, 'srun'), '#!/bin/sh\ncat /proc/$$/io', { mode: 0o755 });
  const env = { PATH: `${directory}:${process.env.PATH}` };
  const { stdout } = await succeed([join(REPO, 'packages/cli/bin/shims/srun'), 'true'], { env });
  expect(Number(/^rchar: (\d+)/m.exec(stdout)[1])).toBeLessThan(INPUT_BYTES);
});

test('cached mode gives no all-clear either, and does not take the page cache for a loss', async (context) => {
  need(context, 'fuse', PYTHON);
  const { cwd, monitor } = workspace();
  writeFileSync(join(cwd, 'here.bin'), Buffer.alloc(4 * INPUT_BYTES));
  expect((await monitor('iofs run --mode cached -- python3 read.py here.bin')).report.missed).toBeUndefined();
  const { report } = await monitor(`iofs run --mode cached -- sh -c 'for i in 1 2; do python3 hidden.py; done'`, {
    HOLD: '0',
  });
  expect(report.missed.read.count).toBeGreaterThanOrEqual(11_900);
  expect(report.verdict.answer).toBe('unknown');
});

test('a finding whose I/O has only moved out of sight is not called gone', async (context) => {
  need(context, 'fuse', PYTHON);
  const { data, monitor } = workspace();
  const before = await monitor(`iofs run --watch . --watch ${data} -- python3 read.py ../data/in.bin`);
  const after = await monitor('iofs run -- python3 read.py ../data/in.bin');
  const { findings } = JSON.parse((await succeed([IOFS, 'compare', '--json', before.profile, after.profile])).stdout);
  expect(findings).toMatchObject({ resolved: [], unknown: expect.arrayContaining(['small-reads']) });
});
