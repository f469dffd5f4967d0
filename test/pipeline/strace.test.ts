// strace and iofs watch the same run, so they must agree to the call and to the byte.
import { randomBytes } from 'node:crypto';
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { need } from '../support/need.ts';
import { ENGINES, monitored, workplace } from './monitored.ts';

const CALLS = 'read,pread64,readv,preadv,preadv2,write,pwrite64,writev,pwritev,pwritev2';
const SQL = `
  create table t(id integer primary key, body blob);
  with recursive n(i) as (select 1 union all select i + 1 from n where i < 1500) insert into t select i, randomblob(500) from n;
  pragma cache_size = 5; update t set body = randomblob(600) where id % 7 = 0; select sum(length(body)) from t;`;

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

function prepare(inputBytes = 1_000_003) {
  const place = workplace();
  writeFileSync(join(place.data, 'input'), randomBytes(inputBytes));
  mkdirSync(join(place.data, 'tree'));
  for (let file = 0; file < 40; file++) writeFileSync(join(place.data, `tree/${file}`), randomBytes(file * 1111));
  return place;
}

function add(table, key, direction, count, bytes) {
  if (count === 0) return;
  const totals = ((table[key] ??= {})[direction] ??= { count: 0, bytes: 0 });
  totals.count += count;
  totals.bytes += bytes;
}

/** strace writes a file for each process, and with `-y` names the path of each descriptor. */
function readTraces({ top, data }) {
  const seen = { all: {}, files: {}, processes: {} };
  for (const name of readdirSync(top).filter((file) => file.startsWith('trace.'))) {
    const calls = readFileSync(join(top, name), 'utf8').matchAll(/^p?(read|write)\w*\(\d+<([^>]*)>.* = (\d+)$/gm);
    for (const [, direction, path, bytes] of calls) {
      if (!path.startsWith(`${data}/`)) continue;
      const keys = { all: 'calls', files: path, processes: name.slice('trace.'.length) };
      for (const [table, key] of Object.entries(keys)) add(seen[table], key, direction, 1, Number(bytes));
    }
  }
  return seen;
}

function readReport({ operations, files, processes }) {
  const seen = { all: {}, files: {}, processes: {} };
  const tables = { all: [operations], files, processes };
  for (const [table, rows] of Object.entries(tables)) {
    for (const row of rows) {
      for (const direction of ['read', 'write']) {
        const { count = 0, bytes = 0 } = row[direction] ?? {};
        add(seen[table], row.path ?? row.pid ?? 'calls', direction, count, bytes);
      }
    }
  }
  return seen;
}

async function watchTwice(place, argv, engine) {
  const strace = [
    'strace',
    '-ff',
    '-y',
    '-s0',
    '--seccomp-bpf',
    '-e',
    `trace=${CALLS}`,
    '-o',
    join(place.top, 'trace'),
  ];
  const { report } = await monitored(place, [...strace, ...argv], { engine });
  expect(report).toMatchObject({ complete: true, lostEvents: 0, engine, mode: 'exact' });
  return { report, iofs: readReport(report), strace: readTraces(place) };
}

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
