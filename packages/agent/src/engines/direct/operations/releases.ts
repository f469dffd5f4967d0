/**
 * `close` returns before its RELEASE is served. The kernel queues that ahead of the program's next request, but two
 * threads can serve them in either order, and a program would notice: `close`, `open`, `flock` must not fail.
 */
import type { Context } from '../context.ts';
import { Shared } from '../shared-state.ts';
import { DescriptorField } from '../tables/descriptor-table.ts';
import { NodeField } from '../tables/node-table.ts';

const PAUSE_MS = 0.1;
/**
 * A file that was closed but has other descriptors gets no RELEASE, so the wait has an end. It is counted in pauses,
 * which grow longer on a busy machine, as the other thread's delay does.
 */
const MOST_PAUSES = 150;

/** Whether the program has closed one of the node's handles. Giving up forgets that it has. */
function hasClosedHandle({ tables }: Context, node: number, patience: 'wait' | 'give up'): boolean {
  const { nodes, descriptors, mutex } = tables;
  let found = false;
  mutex.lock();
  for (let fd = nodes.get(node, NodeField.handles); fd !== 0; fd = descriptors.get(fd, DescriptorField.next)) {
    found ||= descriptors.get(fd, DescriptorField.flushed) === 1;
    if (patience === 'give up') descriptors.set(fd, DescriptorField.flushed, 0);
  }
  mutex.unlock();
  return found;
}

/** Lets other threads finish releasing the node's handles. Returns whether any thread could have been at it. */
export function awaitReleases(context: Context, node: number): boolean {
  const { shared } = context;
  if (Atomics.load(shared, Shared.listeners) === 0 && Atomics.load(shared, Shared.busy) === 1) return false;
  let pauses = 0;
  while (hasClosedHandle(context, node, 'wait') || Atomics.load(shared, Shared.closing) === node) {
    if (++pauses > MOST_PAUSES) return hasClosedHandle(context, node, 'give up');
    Atomics.wait(shared, Shared.ended, 0, PAUSE_MS);
  }
  return true;
}
