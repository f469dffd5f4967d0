import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Opcode } from '../../packages/agent/src/engines/fuse/protocol.ts';
import { REPO } from '../support/need.ts';
import { LIMITS, symptomOf } from './marks.ts';
import { FILESYSTEM_LIMITS } from './network-marks.ts';
import { CASES } from './suite.ts';

const page = readFileSync(join(REPO, 'docs/transparency.md'), 'utf8');

test('every mark is on a case that exists', () => {
  const marked = Object.values(LIMITS).flatMap(([, cases]) => Object.keys(cases));
  marked.push(...Object.values(FILESYSTEM_LIMITS).flat());
  expect(marked.filter((name) => !(name in CASES))).toEqual([]);
});

test('the docs list exactly the marked limits', () => {
  const table = page.split('## What FUSE cannot carry')[1].split('\n\n')[2];
  const rows = table.split('\n').slice(2);
  expect(rows.map((row) => row.split('|')[1].trim())).toEqual(Object.keys(LIMITS));
});

test('the docs name every request that is served', () => {
  const names = Object.keys(Opcode).map((name) => name.replace(/[A-Z]/g, '_$&').toUpperCase());
  expect(names.filter((name) => !page.includes(`\`${name}\``))).toEqual([]);
});

test('a marked case may not pass, hang, or fail in another way', () => {
  const symptom = symptomOf('data: epoll refuses a file', 'epoll');
  const endings = ["AssertionError: got None, expected 'EPERM'", 'OSError: [Errno 5] Input/output error'];
  const failures = [...endings.map((line) => `Traceback\n  File\n${line}\n`), 'passed', 'hung for 45 s'];
  expect(failures.map((failure) => symptom.test(failure))).toEqual([true, false, false, false]);
});
