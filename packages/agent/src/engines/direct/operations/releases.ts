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
 * A file that was closed but has other descriptors gets no RELEASE, so the wait must end by itself. It is counted in
 * pauses, which grow longer on a busy machine, as the other thread's delay does.
 */
const MOST_PAUSES = 150;

/** `own` is only the handles that the calling thread has both opened and closed: a child's `close` frees nothing. */
type Whose = 'any' | 'own';

/** Whether the program has closed one of the node's handles. Giving up forgets that it has. */
function hasClosedHandle(context: Context, node: number, whose: Whose, patience: 'wait' | 'give up'): boolean {
  const { nodes, descriptors, mutex } = context.tables;
  const { threadId } = context.request;
  let found = false;
  mutex.lock();
  for (let fd = nodes.get(node, NodeField.handles); fd !== 0; fd = descriptors.get(fd, DescriptorField.next)) {
    const closer = descriptors.get(fd, DescriptorField.closedBy);
    const isOwn = closer === threadId && descriptors.get(fd, DescriptorField.threadId) === threadId;
    if (closer === 0 || (whose === 'own' && !isOwn)) continue;
    found = true;
    if (patience === 'give up') descriptors.set(fd, DescriptorField.closedBy, 0);
  }
  mutex.unlock();
  return found;
}

/** Lets other threads finish releasing the node's handles. Returns whether any thread could have been at it. */
export function awaitReleases(context: Context, node: number, whose: Whose = 'any'): boolean {
  const { shared } = context;
  if (Atomics.load(shared, Shared.listeners) === 0 && Atomics.load(shared, Shared.busy) === 1) return false;
  let pauses = 0;
  while (hasClosedHandle(context, node, whose, 'wait') || Atomics.load(shared, Shared.closing) === node) {
    if (++pauses > MOST_PAUSES) return hasClosedHandle(context, node, whose, 'give up');
    Atomics.wait(shared, Shared.ended, 0, PAUSE_MS);
  }
  return true;
}
