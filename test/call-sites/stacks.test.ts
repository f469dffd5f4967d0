import { copyFileSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { beforeEach, describe, expect, test } from 'vitest';
import { PYTHON, reportOf } from '../reports/support.ts';
import { need } from '../support/need.ts';
import { IOFS, succeed } from '../support/process.ts';
import { scratch } from '../support/scratch.ts';
import { built, marked, preloaded, program } from './support.ts';

const SOURCE = program('two-sites.c');

beforeEach((context) => need(context, 'gcc', 'addr2line', PYTHON));

test('two sites on one file have their shares, in the terminal and on the page, and outlive the program', async () => {
  const directory = scratch();
  const [source, page] = [join(directory, 'table.c'), join(directory, 'page.html')];
  copyFileSync(SOURCE, source);
  const binary = await built('gcc -O2 -g', source, directory);
  const { sites, text, profile } = await preloaded([binary], ['--html', page]);
  const [often, seldom, caller] = ['often', 'seldom', 'caller'].map((mark) => marked(source, mark));
  expect(sites['small-writes']).toMatchObject([{ ...often, stack: [often, { ...caller, function: 'main' }] }, seldom]);
  // Five standard deviations.
  expect(Math.abs(sites['small-writes'][0].share - 0.75)).toBeLessThan(0.19);
  expect(text).toMatch(new RegExp(`table\\.c:${often.line} in put_row\\(\\) \\(about \\d+%\\)`));
  expect(readFileSync(page, 'utf8')).toMatch(/<mark>[^<]*write\(file, [^<]*often<\/mark>/);

  rmSync(binary);
  writeFileSync(source, `// changed\n${readFileSync(source, 'utf8')}`);
  const { findings } = await reportOf(profile);
  expect(findings.find(({ id }) => id === 'small-writes').sites).toEqual(sites['small-writes']);
  await succeed([IOFS, 'report', profile, '--html', page]);
  expect(readFileSync(page, 'utf8')).toContain(`table.c:${often.line} in put_row()`);
  expect(readFileSync(page, 'utf8')).not.toContain('<mark>');
});

test('without debug information, a site is a function', async () => {
  const binary = await built('gcc -O2', SOURCE);
  const { sites, text } = await preloaded([binary]);
  const named = sites['small-writes'].map((site) => [site.function, site.object, site.line]);
  expect(named).toEqual(['put_row', 'put_end'].map((name) => [name, binary, undefined]));
  expect(text).toContain('put_row() in program');
});

test("after link-time optimisation, an inlined function is not blamed on its caller's line", async () => {
  const { sites } = await preloaded([await built('gcc -O2 -g -flto -D_FORTIFY_SOURCE=2', program('habits.c'))]);
  for (const [id, name] of [
    ['small-reads', 'load'],
    ['reopen-churn', 'poll_settings'],
  ]) {
    expect(sites[id]).toMatchObject([{ function: name, line: marked(program('habits.c'), id).line }]);
  }
});

test.for(['stripped', 'removed', 'rebuilt'])('of a program that is %s, it is a true offset', async (fate) => {
  const binary = await built('gcc -O2 -g -rdynamic', SOURCE);
  const original = join(dirname(binary), 'original');
  copyFileSync(binary, original);
  if (fate === 'stripped') await succeed(['strip', binary]);
  const words = fate === 'rebuilt' ? [await built('gcc -O0 -g', SOURCE)] : fate === 'removed' ? [''] : [];
  const { sites, text } = await preloaded([binary, ...words]);
  const { share: _share, stack: _stack, ...site } = sites['small-writes'][0];
  expect(site).toEqual({ object: binary, offset: expect.any(Number) });
  const offset = `0x${site.offset.toString(16)}`;
  expect(text).toContain(`program+${offset}`);
  const { stdout } = await succeed(['addr2line', '-e', original, offset]);
  expect(stdout).toMatch(new RegExp(`two-sites\\.c:${marked(SOURCE, 'often').line}\\b`));
});

test("a library of the user's own is named, though it was found by a relative path", async () => {
  const cwd = scratch();
  await succeed(['gcc', '-O2', '-g', '-shared', '-fPIC', SOURCE, '-o', 'libtable.so'], { cwd });
  await succeed(['gcc', '-L.', '-ltable', '-o', 'program'], { cwd });
  const { sites } = await preloaded(['env', 'LD_LIBRARY_PATH=.', './program'], [], cwd);
  expect(sites['small-writes'][0]).toMatchObject(marked(SOURCE, 'often'));
});

test('--no-sites leaves the finding, and no trace of the code', async () => {
  const { found, profile } = await preloaded([await built('gcc -O2 -g', SOURCE)], ['--no-sites']);
  expect(found['small-writes'].sites).toBeUndefined();
  expect(JSON.stringify(await reportOf(profile))).not.toContain('two-sites');
});

test('one failed call has its line', async () => {
  const script = `import os, resource
resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))
file = os.open('full', os.O_WRONLY | os.O_CREAT)
try: os.write(file, b'x')
except OSError: pass`;
  const { sites } = await preloaded([PYTHON, '-c', script]);
  expect(sites['io-errors']).toMatchObject([{ file: '<string>', line: 4 }]);
});

test("a line with a few of a finding's calls is not blamed for those of a tool", async () => {
  const script = `import os
with open('log', 'wb', buffering=0) as log:
    for _ in range(100): log.write(b'x')
os.system('dd if=/dev/zero of=log bs=1 count=20000 status=none')`;
  const { sites } = await preloaded([PYTHON, '-c', script]);
  expect(sites['small-writes']).toEqual([]);
});

describe('a stack is taken without harm', () => {
  const source = program('awkward.c');
  const places = ['signal-stack', 'coroutine', 'lying', 'realigned', 'unloading', 'loader-locked'];
  test.for(places)('%s', async (place) => {
    const { sites, cwd } = await preloaded([await built('gcc -O2 -g -pthread -Wl,-z,now', source), place]);
    expect(statSync(join(cwd, 'table')).size).toBe(60_000);
    expect(sites['small-writes']).toMatchObject([marked(source, 'put')]);
    const callers = sites['small-writes'][0].stack.slice(2);
    expect(callers).toMatchObject(place === 'realigned' ? [marked(source, place)] : expect.any(Array));
  });
});
