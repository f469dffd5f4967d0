// Real mounts, and the comparison of their profiles with a database.
import fs from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { readProfile } from '@iofs-ts/core/profile/reader';
import { IOFS, start, succeed, until } from '../support/process.ts';
import { mountsUnder, scratch } from '../support/scratch.ts';

/** Writes `blocks` blocks of 4 KiB, reads them back, and makes a call that fails. */
export const WORK = 'dd if=/dev/zero of=f bs=4k count=$1 && dd if=f of=/dev/null bs=4k && rm f && ! test -e none';

/** `prefix` runs the agent on another test host. */
export async function mount(flags, env = {}, prefix = []) {
  const home = scratch();
  const [point, source, profile] = ['mount, one=1', 'source', 'mount.iofs'].map((name) => join(home, name));
  for (const directory of [point, source]) fs.mkdirSync(directory);
  const agent = start([...prefix, IOFS, '-f', point, source, '-o', profile, '-i', '0.1', ...flags], {
    env,
    timeoutMs: 300_000,
  });
  onTestFinished(() => (agent.kill(), agent.done));
  await until('the mount', () => {
    if (agent.child.exitCode !== null) throw new Error(agent.output.stderr);
    return mountsUnder(home).length > 0;
  });
  return {
    ...agent,
    point,
    profile,
    work: (blocks) => succeed(['sh', '-c', `cd "$0" && ${WORK}`, point, String(blocks)]),
    unmount: () => succeed([...prefix, IOFS, 'unmount', point], { env }).then(() => agent.done),
  };
}

function inProfiles(paths) {
  const totals = { intervals: 0, calls: {}, bytes: {}, errors: {} };
  for (const batch of paths.flatMap((path) => [...readProfile(path)])) {
    totals.intervals++;
    for (const [name, stats] of batch.scopes.flatMap((scope) => Object.entries(scope.operations))) {
      for (const [key, value] of Object.entries({ calls: stats.count, bytes: stats.bytes, errors: stats.errors })) {
        totals[key][name] = (totals[key][name] ?? 0) + value;
      }
    }
  }
  return totals;
}

/** `writes` is the number of blocks that `WORK` was given in all. */
export async function expectSums(influx, database, paths, writes) {
  const query = (statement) => influx.query(statement, database);
  const rows = await query(
    'SELECT sum(calls) AS calls, sum(bytes) AS bytes, sum(errors) AS errors FROM iofs_ops GROUP BY op',
  );
  const column = (key) => Object.fromEntries(rows.map((row) => [row.op, row[key]]));
  const [legacy] = await query(
    `SELECT count("read"), sum("read") AS r, sum("write") AS w FROM iofs_counts WHERE mount != ''`,
  );
  const expected = inProfiles(paths);
  expect({ intervals: legacy.count, calls: column('calls'), bytes: column('bytes'), errors: column('errors') }).toEqual(
    expected,
  );
  expect([legacy.r, legacy.w, expected.bytes.write]).toEqual([
    expected.calls.read,
    expected.calls.write,
    writes * 4096,
  ]);
}
