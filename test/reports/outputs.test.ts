// No output of any command destroys a file that it should not, and none is dropped in silence.
import { chmodSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { makeRun, profileBytes } from '../../packages/analysis/test/batches.ts';
import { need } from '../support/need.ts';
import { IOFS, run, succeed } from '../support/process.ts';
import { scratch } from '../support/scratch.ts';

const PROFILE = profileBytes(makeRun([[{ op: 'read', count: 5, size: 512 }]]));
const TRACE = 'timestamp_unix,operation_type,path,offset,bytes_transferred,latency_seconds\n1.5,read,/a,0,5,0.1\n';
const FILES = {
  app: '#!/bin/sh\ntouch ran\n',
  'a.iofs': PROFILE,
  renamed: PROFILE,
  'data.csv': 'x,y\n1,2\n',
  'calls.csv': TRACE,
  'calls.json': '{"mine":true}\n',
  'index.html': '<!doctype html><title>My site</title>',
};

function workspace() {
  const cwd = scratch();
  for (const [name, content] of Object.entries(FILES)) writeFileSync(join(cwd, name), content);
  chmodSync(join(cwd, 'app'), 0o755);
  return cwd;
}

function contentsOf(cwd) {
  return readdirSync(cwd).map((name) => {
    const { mode, mtimeMs } = statSync(join(cwd, name));
    return [name, readFileSync(join(cwd, name), 'latin1'), mode, Math.round(mtimeMs / 1000)];
  });
}

function shell(script, cwd) {
  return run(['bash', '-c', `iofs() { "$0" "$@"; }; ${script}`, IOFS], { cwd });
}

describe('refused, with nothing run and nothing changed', () => {
  test.for([
    ['run --html ./app cat data.csv', 'a program'],
    ['run --html renamed ./app', 'a profile'],
    ['run --html index.html ./app index.html', 'an input'],
    ['run --csv-rw-path data.csv ./app', 'not an earlier trace'],
    ['run --csv-rw-path calls.csv ./app >>calls.csv', 'a shell redirection'],
    ['run --force -o data.csv ./app', 'not an earlier profile'],
    ['run -l app touch ran', 'a program'],
    ['run -O a.iofs ./app', 'named as a profile'],
    ['run -o new --html ./new ./app', 'the profile too'],
    ['run --html new --csv-rw-path new ./app', 'the page too'],
    ['task --strict -l data.csv ./app', 'not an earlier log'],
    ['mount . . --csv-rw-path renamed', 'a profile'],
    ['mount . . --force -o app', 'a program'],
    ['report a.iofs --html data.csv', 'not an earlier page'],
    ['trace calls.csv', 'not an earlier Perfetto trace'],
    ['calibrate . -o index.csv', 'not an earlier calibration page'],
    ['push a.iofs -O renamed', 'a profile'],
    ['collector --listen 127.0.0.1:0 -O app', 'a program'],
  ])('%s', async ([words, reason], context) => {
    need(context, 'fuse');
    const cwd = workspace();
    const before = contentsOf(cwd);
    const { code, stderr } = await shell(`iofs ${words}`, cwd);
    expect(stderr).toMatch(new RegExp(`^iofs: will not write .*, which is .*${reason}`));
    expect(code).toBe(words.startsWith('task') ? 125 : 2);
    expect(contentsOf(cwd)).toEqual(before);
  });
});

test('each output replaces an earlier one of its kind', async (context) => {
  need(context, 'fuse');
  const cwd = scratch();
  const flags = '--force -o p.iofs --html p.html --csv-rw-path p.csv -l log.txt -O points';
  const round = (name) => `iofs run -q ${flags} sh -c 'echo >${name}' && iofs trace p.csv`;
  expect(await shell(`${round('first-file')} && ${round('second-file')}`, cwd)).toMatchObject({ code: 0 });
  for (const name of ['p.iofs', 'p.html', 'p.csv', 'p.json']) {
    const text = readFileSync(join(cwd, name), 'latin1');
    expect([name, text.includes('first-file'), text.includes('second-file')]).toEqual([name, false, true]);
  }
});

test.for([
  ['is not found', './absent', 127],
  ['cannot be executed', './data.csv', 126],
])('the earlier profile and trace stay if the program %s', async ([, program, code], context) => {
  need(context, 'fuse');
  const cwd = workspace();
  const before = contentsOf(cwd);
  expect(await shell(`iofs run --force -o a.iofs --csv-rw-path calls.csv ${program}`, cwd)).toMatchObject({ code });
  expect(contentsOf(cwd)).toEqual(before);
});

test('on a full disk, the earlier profile and page stay', async (context) => {
  need(context, 'fuse', 'root');
  const cwd = workspace();
  const script = `mkdir full && mount -t tmpfs -o size=16k none full && cp a.iofs index.html full && cd full
    cat /dev/zero >rest 2>/dev/null; "$0" run --force -o a.iofs true; "$0" report a.iofs --html index.html
    cmp a.iofs ../a.iofs && cmp index.html ../index.html && ls -A`;
  const { stdout, stderr } = await succeed(['unshare', '--mount', 'sh', '-c', script, IOFS], { cwd });
  expect(stdout).toBe('a.iofs\nindex.html\nrest\n');
  expect(stderr.match(/no space left/g)).toHaveLength(2);
});

test('a page that cannot be written is named, and the exit code stays the program’s', async (context) => {
  need(context, 'fuse');
  const cwd = scratch();
  const dropped = await shell('iofs run -q -o /dev/null --html p.html true', cwd);
  expect(dropped).toMatchObject({ code: 0, stderr: expect.stringContaining('p.html is not written') });
  const taken = await shell(`iofs run -q --html result sh -c 'echo 42 >result; exit 3'`, cwd);
  expect(taken).toMatchObject({ code: 3, stderr: expect.stringContaining('will not write the page to result') });
  expect(readFileSync(join(cwd, 'result'), 'utf8')).toBe('42\n');
});

test('a page sent to /dev/stdout does not undo an appending redirection', async () => {
  const cwd = workspace();
  await shell('iofs report a.iofs --html /dev/stdout >>data.csv', cwd);
  expect(readFileSync(join(cwd, 'data.csv'), 'utf8')).toMatch(/^x,y\n1,2\n<!doctype html>/);
});

test.for([
  'report a.iofs',
  'compare a.iofs a.iofs',
  'top a.iofs',
  '--help',
  'run --help',
  'manual',
  'collector token add ada --data-dir data',
])('%s to a full disk ends with one line', async (words) => {
  expect(await shell(`iofs ${words} >/dev/full`, workspace())).toMatchObject({
    code: 1,
    stderr: 'iofs: cannot write to standard output: no space left on device\n',
  });
});
