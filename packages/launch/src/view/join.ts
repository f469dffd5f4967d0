/** Enters a view that has been made already. */
import { closeSync, constants, openSync } from 'node:fs';
import { canMountDirectly, findProgram } from '@iofs-ts/agent/engines/fuse/abilities';
import { IofsError } from '@iofs-ts/core/errors';
import { type ByteString, O_PATH, toText } from '@iofs-ts/linux/calls';
import { Helper, type Namespaces } from '../process/helper.ts';
import type { InheritedState } from '../process/inherited-state.ts';

/** Resolves with a helper that waits in the namespaces whose descriptors `holder` has, where `covered` lie under mounts. */
export async function joinView(
  holder: Namespaces & { pid: number },
  covered: ByteString[],
  inherited: InheritedState,
): Promise<Helper> {
  const nsenter = findProgram('nsenter');
  if (!nsenter) throw new IofsError('no-nsenter', 'nsenter is not installed: ask an administrator for util-linux');
  const held = (fd: number): string => `/proc/${holder.pid}/fd/${fd}`;
  const user = canMountDirectly() ? [] : [`--user=${held(holder.user)}`, '--preserve-credentials'];
  const covers = covered.map((path) => ({
    path: toText(path),
    fd: openSync(Buffer.from(path, 'latin1'), O_PATH | constants.O_DIRECTORY),
  }));
  const through = [nsenter, ...user, `--mount=${held(holder.mount)}`];
  const helper = new Helper({ inherited, through, covers, atRoot: true });
  // If this process kept these descriptors, the namespace would outlive the command.
  for (const fd of Object.values(await helper.ready()) as number[]) closeSync(fd);
  return helper;
}
