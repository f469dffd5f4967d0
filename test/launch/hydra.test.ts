// MPICH's own launcher, with no SLURM. Its two "nodes" are two proxies on this machine.
import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeEach, expect, test } from 'vitest';
import { need } from '../support/need.ts';
import { IOFS, succeed } from '../support/process.ts';
import { MPICH, summaryOf, workspace } from './support.ts';

beforeEach((context) => need(context, MPICH));

const HOSTS = ['-localhost', '127.0.0.1', '-hosts', '127.0.0.1:2,127.0.0.2:2', '-n', '4'];
const TWO_NODES = [MPICH, '-launcher', 'fork', ...HOSTS];
const WRITE = ['sh', '-c', 'rank=${PMI_RANK-$PMI_ID}; head -c $((100 + rank)) /dev/zero >out$rank'];
const RUN = [IOFS, 'run', '-q', '--engine', 'preload'];
const TASK = [IOFS, 'task', '--engine', 'preload', '--'];
const ALL_RANKS = { 0: 100, 1: 101, 2: 102, 3: 103 };

function writtenByRank({ processes }) {
  return Object.fromEntries(processes.filter(({ write }) => write.bytes).map(({ rank, write }) => [rank, write.bytes]));
}

test('the nodes of one run write to one directory, which is incomplete without either', async () => {
  const { data } = workspace();
  // Through a wrapper, so that no two tasks have the same parent.
  const { stderr } = await succeed([...TWO_NODES, 'sh', '-c', '"$@"; true', 'sh', ...TASK, ...WRITE], { cwd: data });
  const directory = /^iofs: once all nodes are done: iofs report (.*)\n$/.exec(stderr)[1];
  const summary = summaryOf(directory);
  expect([summary.complete, writtenByRank(summary)]).toEqual([true, ALL_RANKS]);
  const profiles = readdirSync(directory).map((name) => summaryOf(join(directory, name)));
  const lacking = { complete: false, notices: expect.arrayContaining([expect.stringContaining('2 of 4 tasks')]) };
  expect(profiles).toMatchObject([lacking, lacking]);
});

test.for([[[]], [['-pmi-port']]])('with %j, ranks keep their numbers inside a step of PMIx', async ([flags]) => {
  const { data, profile } = workspace();
  const env = { PMIX_RANK: '0', PMIX_NAMESPACE: 'slurm.pmix.42.0' };
  await succeed([...RUN, '-o', profile, '--', ...TWO_NODES, ...flags, ...WRITE], { cwd: data, env });
  expect(writtenByRank(summaryOf(profile))).toEqual(ALL_RANKS);
});

test('iofs run around mpiexec says how many ranks ran on other nodes', async () => {
  const { data, home, profile } = workspace();
  // In place of ssh: it starts the proxy outside the command's processes and without the probe, as sshd would.
  const shell = `#!/bin/sh
    while [ "$1" != 127.0.0.2 ]; do shift; done; shift
    IOFS_PROBE= setsid -f sh -c "$*"; until [ -e out0 ]; do sleep 0.1; done`;
  writeFileSync(join(home, 'remote'), shell, { mode: 0o755 });
  const mpiexec = [MPICH, '-launcher', 'ssh', '-launcher-exec', join(home, 'remote'), ...HOSTS];
  await succeed([...RUN, '-o', profile, '--', ...mpiexec, 'sh', '-c', 'sleep 5; echo >out$PMI_RANK'], { cwd: data });
  expect(readdirSync(data).toSorted()).toEqual(['out0', 'out1', 'out2', 'out3']);
  expect(summaryOf(profile)).toMatchObject({
    complete: false,
    notices: expect.arrayContaining([expect.stringContaining('2 of 4 tasks')]),
  });
});
