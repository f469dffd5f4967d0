import { copyFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { PYTHON } from '../reports/support.ts';
import { need } from '../support/need.ts';
import { scratch } from '../support/scratch.ts';
import { built, marked, preloaded, program } from './support.ts';

const IN_C = { 'small-reads': 'load', 'small-writes': 'save', 'reopen-churn': 'poll_settings' };
const IN_CPP = {
  'small-reads': 'model::Table<int>::load',
  'small-writes': 'model::Table<int>::save',
  'reopen-churn': 'model::poll_settings',
};
const IN_FORTRAN = { 'small-writes': 'save', 'reopen-churn': 'poll_settings', 'failed-lookups': 'main' };

function expectSites(sites, source, functions) {
  for (const [id, name] of Object.entries(functions)) {
    expect(sites[id], id).toMatchObject([{ ...marked(source, id), function: name, share: expect.closeTo(1, 1) }]);
  }
}

test.for([
  ['gcc -O2 -g', 'habits.c', IN_C],
  ['gcc -O2 -g -no-pie -D_FORTIFY_SOURCE=2 -Wl,--build-id=none', 'habits.c', IN_C],
  ['g++ -O2 -g', 'habits.cpp', IN_CPP],
  ['g++ -O2 -g -static-libstdc++', 'habits.cpp', IN_CPP],
  ['gfortran -O2 -g', 'habits.f90', IN_FORTRAN],
  ['gfortran -O2 -g -static-libgfortran', 'habits.f90', IN_FORTRAN],
])('each bad habit is blamed on its line: %s', async ([command, name, functions], context) => {
  need(context, command.split(' ')[0], 'addr2line');
  const { sites } = await preloaded([await built(command, program(name))]);
  expectSites(sites, program(name), functions);
});

test('each bad habit is blamed on its line, past the standard library: Python', async (context) => {
  need(context, PYTHON);
  const { sites } = await preloaded([PYTHON, program('habits.py')]);
  expectSites(sites, program('habits.py'), { ...IN_C, 'reopen-churn': '<module>' });
});

const FURTHER_PYTHONS = ['3.6', '3.10', '3.12', '3.13', '3.15'].map(
  (version) => `/var/cache/iofs-ci/python${version}/bin/python`,
);

test.for([PYTHON, ...FURTHER_PYTHONS])("a thread's calls get the thread's line: %s", async (python, context) => {
  need(context, python);
  const source = join(scratch(), '写入.py');
  copyFileSync(program('threads.py'), source);
  const { sites } = await preloaded(['env', 'LC_ALL=C.UTF-8', python, source]);
  expectSites(sites, source, { 'small-writes': 'größe' });
});

test("a module that is run with -m is the user's, and what runs it is not", async (context) => {
  need(context, PYTHON);
  const { sites } = await preloaded(['env', `PYTHONPATH=${program('')}`, PYTHON, '-B', '-m', 'habits']);
  expect(sites['small-reads'][0].stack.map((frame) => frame.function)).toEqual(['load', '<module>']);
});
