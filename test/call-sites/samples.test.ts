// How calls are chosen, and how their stack samples are read.
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parseAddr2line } from '../../packages/agent/src/engines/preload/sites/addr2line.ts';
import { ownFrames } from '../../packages/agent/src/engines/preload/sites/own-code.ts';
import { need, REPO } from '../support/need.ts';
import { succeed } from '../support/process.ts';
import { built, program } from './support.ts';

test('few samples stand for all calls, and a quiet file is not lost beside a busy one', async (context) => {
  need(context, 'gcc');
  const probe = join(REPO, 'packages/probe/src');
  const binary = await built(`gcc -O2 -I${probe} ${probe}/sampler.c`, program('sampling.c'));
  const sample = async (...numbers) => (await succeed([binary, ...numbers.map(String)])).stdout.split(' ').map(Number);
  expect(await sample(15, 1, 1, 1)).toEqual([0, 0, 0]);
  for (const [calls, period, files, most] of [
    [20_000, 2, 10_000, 300],
    [20_000, 1, 30, 300],
    [2_000_000, 1000, 1, 1500],
  ]) {
    for (const seed of [1, 2, 3]) {
      const [samples, all, rare] = await sample(calls, period, files, seed);
      expect(samples).toBeLessThan(most);
      expect(all / calls).toBeGreaterThan(0.85);
      expect(all).toBeLessThanOrEqual(calls);
      expect(rare / (calls / period)).toBeGreaterThan(0.6);
    }
  }
});

test("addr2line's answers become the names that their authors wrote", () => {
  const output = `0x10
std::vector<int>::at(unsigned long) const
/usr/include/c++/12/bits/stl_vector.h:7
(anonymous namespace)::Grid::operator()(int) const [clone .isra.0]
/src/../src/grid.cpp:41 (discriminator 2)
0x20
__model_MOD_save
/src/model.f90:9
0x30
load.constprop.0
??:?
`;
  expect(Object.fromEntries(parseAddr2line(output))).toMatchObject({
    16: [{ function: 'std::vector<int>::at' }, { file: '/src/grid.cpp', line: 41, function: 'Grid::operator()' }],
    32: [{ file: '/src/model.f90', line: 9, function: 'save' }],
    48: [{ function: 'load' }],
  });
});

test("a library that was linked statically is passed over, and the user's look-alikes are not", () => {
  const library = ['ADIOI_GEN_WriteContig', 'MPIOI_File_write', 'PMPI_File_write', 'H5FD__mpio_write', 'H5Dwrite'];
  const own = ['MPIIO_Xfer', 'H5Writer::save', 'main'];
  const frames = [...library, ...own].map((name) => ({ function: name }));
  expect(ownFrames(frames, []).map((frame) => frame.function)).toEqual(own);
});
