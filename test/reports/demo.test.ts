// `npm start`.
import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { need, REPO } from '../support/need.ts';
import { succeed } from '../support/process.ts';
import { scratch } from '../support/scratch.ts';

async function demo(...variables) {
  const cwd = scratch();
  const { stderr } = await succeed(['env', `INIT_CWD=${cwd}`, ...variables, join(REPO, 'scripts/start')]);
  expect(readdirSync(cwd)).toEqual([]);
  expect(stderr).toMatch(/run --engine preload -- YOUR COMMAND\n.* try -- YOUR COMMAND\n$/);
  expect(stderr).toMatch(/Files opened over and over[^]*Following the advice[^]* times as fast\), same output/);
  return stderr;
}

test('finds the fault with its line, tries the fix, mends it and measures the gain', async (context) => {
  need(context, 'cc');
  const text = await demo();
  expect(text).toMatch(/^keep "cooling.log" open .*, same output +cooling\.c:9$[^]*Following the advice/m);
  expect(text).toMatch(/^ +9 +FILE \*log = fopen[^]*watched by preload[^]*At cooling\.c:9 in main/m);
});

test('runs on FUSE without a compiler', async (context) => {
  need(context, 'fuse');
  const bin = scratch();
  writeFileSync(join(bin, 'cc'), '#!/bin/sh\nexit 127\n', { mode: 0o755 });
  expect(await demo(`PATH=${bin}:${process.env.PATH}`)).toMatch(/needs a C compiler[^]*watched through FUSE/);
});
