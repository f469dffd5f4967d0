// strace and iofs watch the same run, so they must agree to the call and to the byte.
import { randomBytes } from 'node:crypto';
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { monitored, workplace } from './monitored.ts';

const CALLS = 'read,pread64,readv,preadv,preadv2,write,pwrite64,writev,pwritev,pwritev2';
export const SQL = `
  create table t(id integer primary key, body blob);
  with recursive n(i) as (select 1 union all select i + 1 from n where i < 1500) insert into t select i, randomblob(500) from n;
  pragma cache_size = 5; update t set body = randomblob(600) where id % 7 = 0; select sum(length(body)) from t;`;

export function prepare(inputBytes = 1_000_003) {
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

export async function watchTwice(place, argv, engine) {
  // The probe would take strace's filter for a sandbox.
  const filter = engine === 'preload' ? [] : ['--seccomp-bpf'];
  const strace = ['strace', '-ff', '-y', '-s0', ...filter, '-e', `trace=${CALLS}`, '-o', join(place.top, 'trace')];
  const { report } = await monitored(place, [...strace, ...argv], { engine, flags: ['--watch', place.data] });
  expect(report).toMatchObject({ complete: true, lostEvents: 0, engine, mode: 'exact' });
  return { report, iofs: readReport(report), strace: readTraces(place) };
}
