// The linter, with this repository's settings, on a tree that holds one import.
import { copyFileSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { REPO } from '../support/need.ts';
import { run } from '../support/process.ts';
import { scratch } from '../support/scratch.ts';

const IMPORTS = [
  ['core/src/a.ts', '@iofs-ts/agent/monitor/monitor', 'core may not import agent'],
  ['launch/src/run/a.ts', '@iofs-ts/cli/main', 'launch may not import cli'],
  ['launch/src/view/a.ts', '../run/run.ts', 'view may not import run'],
  ['launch/src/run/b.ts', '../../../core/src/batch.ts', 'Import another package by its name'],
  ['agent/src/aggregate/a.ts', '../engines/table.ts', 'aggregate may not import engines'],
  ['agent/src/engines/preload/deep/a.ts', '../../direct/serve.ts', 'preload may not import direct'],
  ['agent/src/engines/new/a.ts', '../engine.ts', 'Give packages/agent/src/engines/new a layer'],
  ['agent/src/engines/direct/a.ts', '../fuse/reply.ts', undefined],
  ['launch/src/run/c.ts', '@iofs-ts/core/batch', undefined],
];

test('an import that goes up or sideways fails the lint', async () => {
  const cwd = scratch();
  for (const name of ['.oxlintrc.json', 'lint-layers.js', 'package.json'])
    copyFileSync(join(REPO, name), join(cwd, name));
  for (const [file, specifier] of IMPORTS) {
    mkdirSync(dirname(join(cwd, 'packages', file)), { recursive: true });
    writeFileSync(join(cwd, 'packages', file), `export { thing } from '${specifier}';\n`);
  }
  const { code, stdout } = await run([join(REPO, 'node_modules/.bin/oxlint'), '--format=unix', 'packages'], { cwd });
  const said = (file) => stdout.split('\n').find((line) => line.startsWith(`packages/${file}:`));
  expect(IMPORTS.map(([file]) => said(file))).toEqual(IMPORTS.map(([, , why]) => why && expect.stringContaining(why)));
  expect(code).toBe(1);
});
