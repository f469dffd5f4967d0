// Processes in pid namespaces of their own, each of which calls itself 1.
import { CONTROL, NAMESPACES, OWNER_BITS } from '@iofs-ts/probe/layout';
import { expect, test } from 'vitest';
import { freeRingsOfEndedNamespaces } from '../../packages/agent/src/engines/preload/pid-namespaces.ts';
import { need } from '../support/need.ts';
import { preloaded, stage } from './support.ts';

const WRITE = 'dd if=/dev/zero of=shared conv=notrunc bs=100 count=$((100 * (PMI_RANK + 1))) status=none';

test.for([
  { title: 'side by side', launcher: 'unshare -pf --mount-proc', end: '&' },
  { title: 'one after another', launcher: 'unshare -pf --mount-proc', end: ';' },
  { title: "with the machine's /proc", launcher: 'unshare -pf', end: '&' },
  { title: 'with no /proc', launcher: `unshare -pfm sh -c 'mount -t tmpfs none /proc && exec "$@"' sh`, end: '&' },
])('ranks $title stay apart', async ({ launcher, end, title }, context) => {
  need(context, 'root');
  const script = `for PMI_RANK in 0 1 2 3; do export PMI_RANK; ${launcher} ${WRITE} ${end} done; wait`;
  const { report } = await preloaded(stage(), ['sh', '-c', script]);
  const writers = report.processes.filter(({ write }) => write.count > 0);
  const counts = Object.fromEntries(writers.map(({ rank, write }) => [rank, write.count]));
  expect(counts).toEqual({ 0: 100, 1: 200, 2: 300, 3: 400 });
  expect(new Set(writers.map(({ pid }) => pid)).size).toBe(4);
  expect(report.unseen.filter(({ reason }) => reason !== 'container' || title !== 'with no /proc')).toEqual([]);
});

test('one pid 1 that starts with the probe does not hide another that cannot', async (context) => {
  need(context, 'root', 'busybox');
  const { report } = await preloaded(stage(), ['sh', '-c', 'unshare -pf busybox true & unshare -pf cat input; wait']);
  expect(report.unseen).toMatchObject([{ command: 'busybox', reason: 'static', pid: 0 }]);
});

test('the agent frees the rings of a namespace that has ended, and no others', () => {
  const [live, ended] = [4026532201, 4026532202];
  const memory = new ArrayBuffer(CONTROL.bytes);
  const owners = new BigUint64Array(memory, CONTROL.at.owners, 4);
  const shift = BigInt(OWNER_BITS.PID + OWNER_BITS.SIGNATURE);
  owners.set([NAMESPACES.AGENT, NAMESPACES.UNKNOWN, live, ended].map((inode) => (BigInt(inode) << shift) | 1n));
  freeRingsOfEndedNamespaces(memory, owners.length, () => [live]);
  expect([...owners].map((owner) => owner === 0n)).toEqual([false, false, false, true]);
});
