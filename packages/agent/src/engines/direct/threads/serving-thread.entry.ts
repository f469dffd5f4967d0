/** A serving thread: reads a request from /dev/fuse, makes the backing call, answers. */
import { parentPort, workerData } from 'node:worker_threads';
import { describeErrno } from '@iofs-ts/core/errors';
import { CLONE_FS, EINTR, EIO, ENODEV, ENOENT } from '@iofs-ts/linux/constants';
import * as libc from '@iofs-ts/linux/libc';
import { createRecorder } from '../../../events/ring-recorder.ts';
import { Context, NO_REPLY } from '../context.ts';
import { dispatch } from '../dispatch.ts';
import { Opcode } from '../../fuse/protocol.ts';
import { Own, Shared, type ThreadMessage, type ThreadSetup, ThreadState } from '../shared-state.ts';
import { Listener } from './listener.ts';
import { ListenerRotation } from './standby.ts';

/** The kernel takes errnos from 512 on for its own, and rejects an answer that has one. */
const LAST_ERRNO = 511;

const setup = workerData as ThreadSetup;
const tell = (message: ThreadMessage): void => parentPort!.postMessage(message);
const own = new Int32Array(setup.own);
const context = new Context(setup, createRecorder(setup.ring), tell);
const { request, reply, shared } = context;
const rotation = new ListenerRotation(shared, tell);
const listener = new Listener(request, shared);

/** Returns false once the mount is gone. */
function receive(fuseFd: number): boolean {
  for (;;) {
    const length = rotation.crowded ? listener.sleep(fuseFd) : listener.pollThenSleep(fuseFd);
    if (length > 0) return true;
    // ENOENT: the request was interrupted before it could be read.
    if (length === -EINTR || length === -ENOENT) continue;
    if (length !== -ENODEV) tell({ kind: 'log', text: `cannot read from /dev/fuse: ${describeErrno(-length)}` });
    return false;
  }
}

function serveOne(fuseFd: number): void {
  own[Own.uniqueLow] = request.uniqueLow;
  own[Own.uniqueHigh] = request.uniqueHigh;
  own[Own.state] = ThreadState.serving;
  rotation.begin();
  context.backing.lastCallMs = 0;
  const result = dispatch(context);
  // A program does not wait for a release, so its next request queues behind one. That is no sign of crowding.
  rotation.noteCall(result === NO_REPLY || request.opcode === Opcode.release ? 0 : context.backing.lastCallMs);
  if (result !== NO_REPLY)
    reply.send(fuseFd, request.uniqueLow, request.uniqueHigh, result < -LAST_ERRNO ? -EIO : result);
  context.inodes.finish();
  rotation.end();
  own[Own.state] = ThreadState.idle;
}

function serve(): void {
  own[Own.threadId] = libc.gettid();
  const unshared = libc.unshare(CLONE_FS);
  if (unshared < 0) throw new Error(`a thread cannot have a umask of its own: ${describeErrno(-unshared)}`);
  tell({ kind: 'started' });
  Atomics.wait(shared, Shared.fuseFd, 0);
  const { fuseFd } = context;
  while (rotation.waitForTurn()) {
    own[Own.state] = ThreadState.listening;
    if (!receive(fuseFd)) {
      own[Own.state] = ThreadState.idle;
      rotation.stop();
      return tell({ kind: 'ended' });
    }
    serveOne(fuseFd);
  }
}

serve();
