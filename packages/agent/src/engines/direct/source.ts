/** What the engine finds out about the source before it serves it. */
import { openSync, readFileSync, readlinkSync } from 'node:fs';
import { describeErrno, IofsError } from '@iofs-ts/core/errors';
import type { ServiceOptions } from '../fuse/service.ts';
import * as C from '@iofs-ts/linux/constants';
import { Memory } from '@iofs-ts/linux/ffi';
import { limitOn, memoryRoom, Resource } from '@iofs-ts/linux/limits';
import * as libc from '@iofs-ts/linux/libc';
import { type MountSetup, SHARED_WORDS } from './shared-state.ts';
import { emptyIdentity, readIdentity } from './identity.ts';
import { Kind } from './tables/descriptor-table.ts';
import { allocateTables, Tables } from './tables/tables.ts';

const MAX_DESCRIPTORS = 2 ** 20;

/** Makes the state that the serving threads share, with the source as its root node. */
export function prepareMount(options: ServiceOptions): MountSetup {
  const { sourceFd, mode, allowOther, directoryCacheSeconds } = options;
  const { address, view } = new Memory(C.Statx.bytes + 1);
  const emptyName = address + C.Statx.bytes;

  const memory = allocateTables(Math.min(limitOn(Resource.openFiles), MAX_DESCRIPTORS), memoryRoom());
  const result = libc.statx(sourceFd, emptyName, C.AT_EMPTY_PATH, C.STATX_BASIC, address);
  if (result < 0) throw new IofsError('source-unusable', `cannot use ${options.source}: ${describeErrno(-result)}`);

  const { nodes, descriptors } = new Tables(memory);
  descriptors.add(sourceFd, nodes.intern(readIdentity(view, emptyIdentity())), Kind.kept);
  const descriptorDirectory = openSync('/proc/self/fd', C.O_PATH);
  const shared = new SharedArrayBuffer(SHARED_WORDS * 4);
  return { shared, tables: memory, descriptorDirectory, mode, allowOther, directoryCacheSeconds };
}

/** The devices of this agent's mounts that a walk down from the source would run into. */
export function ownMountsInside({ sourceFd, ownDevices }: ServiceOptions): number[] {
  const source = readlinkSync(`/proc/self/fd/${sourceFd}`, 'latin1').replace(/\/?$/, '/');
  const inside = readFileSync('/proc/self/mountinfo', 'latin1')
    .split('\n')
    .map((line) => line.split(' '))
    .filter((fields) =>
      fields[4]?.replace(/\\(\d{3})/g, (_, code: string) => String.fromCharCode(parseInt(code, 8))).startsWith(source),
    )
    .map((fields) => C.packDevice(...(fields[2]!.split(':').map(Number) as [number, number])));
  return ownDevices.map((device) => device | 0).filter((device) => inside.includes(device));
}
