import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { need } from '../support/need.ts';
import { ENGINES, monitored } from './monitored.ts';
import { prepare, SQL, watchTwice } from './strace.ts';

const PROGRAMS = [
  { name: 'dd', needs: [], argv: ['dd', 'if=input', 'of=copy', 'ibs=3000', 'obs=70000'] },
  {
    name: 'tar',
    needs: ['tar'],
    argv: ['sh', '-c', 'tar cf tree.tar tree && mkdir again && tar xf tree.tar -C again'],
  },
  { name: 'sqlite3', needs: ['sqlite3'], argv: ['sqlite3', 'test.db', SQL] },
  { name: 'a static binary', needs: ['busybox'], argv: ['busybox', 'dd', 'if=input', 'of=copy', 'bs=5000'] },
  { name: 'forked Python workers', needs: ['python3'], argv: ['python3', join(import.meta.dirname, 'workers.py')] },
];

describe.each(ENGINES)('%s', (engine) => {
  test.for(PROGRAMS)('$name: in all, by file and by process', async ({ needs, argv }, context) => {
    need(context, 'fuse', 'strace', ...needs);
    const { iofs, strace } = await watchTwice(prepare(), argv, engine);
    expect(Math.min(strace.all.calls.read.count, strace.all.calls.write.count)).toBeGreaterThan(10);
    expect(iofs).toEqual(strace);
  });

  test('8,000 reads of 512 bytes are 8,000', async (context) => {
    need(context, 'fuse');
    const dd = ['dd', 'if=input', 'of=/dev/null', 'bs=512', 'count=8000'];
    const { report } = await monitored(prepare(4_096_000), dd, { engine });
    expect(report.operations.read).toMatchObject({ count: 8000, bytes: 4_096_000, errors: 0 });
    expect(report.patterns.read.sequential).toBe(8000);
    expect(report.accesses.read).toMatchObject({
      commonSizes: [{ bytes: 512, count: 8000 }],
      misaligned: 7000,
      rereadBytes: 0,
    });
  });

  test('larger calls agree in bytes, and their tails are not small accesses', async (context) => {
    need(context, 'fuse', 'strace', 'python3');
    // The bytes of a Python object never begin on a page boundary.
    const copy = `
import os
source, copy = os.open("input", os.O_RDONLY), os.open("copy", os.O_WRONLY | os.O_CREAT)
for size in [1 << 20, 3 << 20] * 2: os.write(copy, os.read(source, size))`;
    const { report, iofs, strace } = await watchTwice(prepare(8 << 20), ['python3', '-c', copy], engine);
    for (const direction of ['read', 'write']) {
      expect(iofs.all.calls[direction].bytes).toBe(strace.all.calls[direction].bytes);
      expect(iofs.all.calls[direction].count).toBeGreaterThan(4);
      expect(report.files.filter((file) => file[direction].small + file[direction].misaligned > 0)).toEqual([]);
    }
    expect(report.patterns.read.sequential).toBe(4);
  });
});
