/** The helper process. It starts inside the namespace, mounts what the agent asks for, and becomes the command. */
import { closeSync, openSync } from 'node:fs';
import { bindMount, mountBySystemCall } from '@iofs-ts/agent/engines/fuse/fuse-mount';
import { dropCapabilities } from '@iofs-ts/linux/process-state';
import { dup2, exitNow, setInheritable } from '@iofs-ts/linux/processes';
import { execCommand, EXIT_NOT_STARTED } from './exec.ts';
import { receiveRequest, type HelperRequest, send } from './channel.ts';
import { toFailure } from './failure.ts';

/** The descriptors that the command must not inherit. */
const own = process.argv.slice(2).map(Number);
const channel = own[0]!;

/** Answers the agent, and hands it these descriptors, which are closed here. */
function reply(fds: number[]): void {
  send(channel, {}, fds);
  for (const fd of fds) closeSync(fd);
}

function serve(request: HelperRequest, fds: number[]): number[] {
  switch (request.kind) {
    case 'mount':
      return [mountBySystemCall(request.target, request.request)];
    case 'bind':
      bindMount(request.from, request.target);
      return [];
    case 'launch':
      dup2(fds[0]!, 2);
      if (request.dropCapabilities) dropCapabilities();
      return execCommand(request.launch);
  }
}

try {
  setInheritable(own, false);
  reply(['mnt', 'user'].map((kind) => openSync(`/proc/self/ns/${kind}`, 'r')));
  for (let next = receiveRequest(channel); next; next = receiveRequest(channel)) reply(serve(next.message, next.fds));
} catch (error) {
  send(channel, { failure: toFailure(error) });
} finally {
  exitNow(EXIT_NOT_STARTED);
}
