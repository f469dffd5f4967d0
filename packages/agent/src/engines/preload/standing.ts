/** The link through which programs find a standing agent, and the end of that agent's shared memory. */
import { readFileSync, readlinkSync, renameSync, rmSync, symlinkSync } from 'node:fs';
import { orNone } from '@iofs-ts/core/errors';
import { attachOwnSegment, detachSegment, type FoundSegment, releasePages } from '@iofs-ts/linux/shared-memory';
import { layoutDigest } from '@iofs-ts/probe/header';
import { CONTROL, LIMITS, PROBE_VARIABLE } from '@iofs-ts/probe/layout';
import type { Injection } from '../engine.ts';
import { viewsOf } from './control.ts';

/** The target of a link to the agent that gave this injection. */
export function addressOf({ variables }: Injection): string {
  const [id, token] = variables[PROBE_VARIABLE]!.split(':');
  return `${id}:${token}:${layoutDigest()}`;
}

export function addressAt(link: string): string | undefined {
  return orNone(() => [readlinkSync(link)])[0];
}

/** Programs that start from now on count for that agent. The link changes in one step. */
export function publishAddress(link: string, address: string): void {
  const draft = `${link}.new`;
  rmSync(draft, { force: true });
  symlinkSync(address, draft);
  renameSync(draft, link);
}

function attachControl(address: string): FoundSegment | undefined {
  const [id, token, digest] = address.split(':').map(Number);
  const segment = digest === layoutDigest() && Number.isInteger(id) ? attachOwnSegment(id!) : undefined;
  if (!segment) return undefined;
  const isMeant =
    segment.bytes === CONTROL.bytes && Number(viewsOf(segment).bytes.readBigUInt64LE(CONTROL.at.token)) === token;
  if (isMeant) return segment;
  detachSegment(segment);
  return undefined;
}

/** The pid of the agent that made this address, if it still runs. Its memory alone may outlive it. */
export function agentAt(address: string): number | undefined {
  const control = attachControl(address);
  if (!control) return undefined;
  detachSegment(control);
  // A process that has died but has not been waited for has no mappings, and one that has its pid by now has others.
  const [maps = ''] = orNone(() => [readFileSync(`/proc/${control.creator}/maps`, 'latin1')]);
  return new RegExp(` ${address.split(':')[0]!} +/SYSV`).test(maps) ? control.creator : undefined;
}

/**
 * Empties the memory of an agent that has ended, however it did. A segment lasts as long as any program has it
 * attached, and would keep all its pages. The programs that still make calls let go of it altogether.
 */
export function retireAgent(address: string): void {
  const control = attachControl(address);
  if (!control) return;
  const { words } = viewsOf(control);
  const rings = words.subarray(CONTROL.at.segments / 4).subarray(0, LIMITS.SEGMENTS);
  const ids = [words[CONTROL.at.spareSegment / 4]!, ...rings];
  releasePages(control.address, control.bytes);
  Atomics.store(words, CONTROL.at.ended / 4, 1);
  for (const segment of ids.flatMap((id) => attachOwnSegment(id) ?? [])) {
    // A segment that no program used is gone, and its id may be another's by now.
    if (segment.creator === control.creator) releasePages(segment.address, segment.bytes);
    detachSegment(segment);
  }
  detachSegment(control);
}
