/** Lets one thread of a root agent act with a caller's rights, so that the source itself decides what is allowed. */
import { readFileSync, readlinkSync } from 'node:fs';
import { AT_EACCESS, AT_FDCWD, ENOSYS } from '@iofs-ts/linux/constants';
import { Memory } from '@iofs-ts/linux/ffi';
import * as libc from '@iofs-ts/linux/libc';
import { DescriptorPath } from './descriptor-path.ts';

interface Rights {
  /** The supplementary groups as the text that /proc gives, which is cheap to compare. */
  groups: string;
  capabilities: bigint;
}

const NO_RIGHTS: Rights = { groups: '', capabilities: 0n };
const MAX_GROUPS = 65536;
const CAPABILITY_VERSION_3 = 0x20080522;
/** A header, then the effective, permitted and inheritable sets: their low halves, then their high halves. */
const Capabilities = { data: 8, effectiveLow: 8, effectiveHigh: 20, bytes: 32 };

/** FUSE names a caller's user and group alone. The rest is read anew each time, as a process may change it. */
function rightsOf(threadId: number | 'self'): Rights {
  try {
    const status = readFileSync(`/proc/${threadId}/status`, 'latin1');
    // Only a newline starts a line: a process's name, which comes first, may hold any other character.
    const groups = /\nGroups:([^\n]*)/.exec(status)?.[1]?.trim() ?? '';
    const capabilities = BigInt(`0x${/\nCapEff:\s*(\w+)/.exec(status)?.[1] ?? '0'}`);
    // Capabilities in another user namespace mean nothing on the source.
    const foreign =
      capabilities !== 0n && readlinkSync(`/proc/${threadId}/ns/user`) !== readlinkSync('/proc/self/ns/user');
    return { groups, capabilities: foreign ? 0n : capabilities };
  } catch {
    return NO_RIGHTS;
  }
}

function check(result: number, call: string): void {
  if (result < 0) throw new Error(`${call} failed with errno ${-result}`);
}

export class Credentials {
  readonly ownUid = process.geteuid!();
  readonly #ownGid = process.getegid!();
  readonly #ownRights = this.ownUid === 0 ? rightsOf('self') : NO_RIGHTS;
  readonly #capabilities = new Memory(Capabilities.bytes);
  readonly #path = new DescriptorPath();
  #groupList: Memory | undefined;
  #uid = this.ownUid;
  #gid = this.#ownGid;
  #rights = this.#ownRights;

  get borrowed(): boolean {
    return this.#uid !== this.ownUid || this.#gid !== this.#ownGid;
  }

  /** For a call that checks permissions. Does nothing unless the agent is root. Throws rather than keep root's rights. */
  assume(uid: number, gid: number, threadId: number): void {
    if (this.ownUid !== 0) return;
    const rights = uid === 0 && gid === this.#ownGid ? this.#ownRights : rightsOf(threadId);
    const same = rights.groups === this.#rights.groups && rights.capabilities === this.#rights.capabilities;
    if (uid !== this.#uid || gid !== this.#gid || !same) this.#switchTo(uid, gid, rights);
  }

  /** For a call on an open file, where only quotas and set-id bits depend on the caller. */
  assumeIds(uid: number, gid: number, threadId: number): void {
    if (uid !== this.#uid || gid !== this.#gid) this.assume(uid, gid, threadId);
  }

  /** Runs `action` with the agent's own rights. */
  asAgent(action: () => number): number {
    if (!this.borrowed) return action();
    const [uid, gid, rights] = [this.#uid, this.#gid, this.#rights];
    this.#switchTo(this.ownUid, this.#ownGid, this.#ownRights);
    try {
      return action();
    } finally {
      this.#switchTo(uid, gid, rights);
    }
  }

  /** `access` with the assumed rights. The plain call would check those of the real user, who stays root. */
  access(inode: number, mask: number): number {
    const path = this.#path.absolute(inode);
    if (!this.borrowed) return libc.access(path, mask);
    const result = libc.faccessat2(AT_FDCWD, path, mask, AT_EACCESS);
    if (result !== -ENOSYS) return result;
    // Before Linux 5.8 the real ids have to change for the length of the call.
    const [uid, gid, groups] = [this.#uid, this.#gid, this.#rights.groups];
    return this.asAgent(() => {
      this.#setGroups(groups);
      check(libc.setresgid(gid, -1, -1), 'setresgid');
      check(libc.setresuid(uid, -1, -1), 'setresuid');
      const answer = libc.access(path, mask);
      check(libc.setresuid(0, -1, -1), 'setresuid');
      check(libc.setresgid(this.#ownGid, -1, -1), 'setresgid');
      return answer;
    });
  }

  #switchTo(uid: number, gid: number, rights: Rights): void {
    // If a step throws, the next request must not take the switch for done.
    this.#uid = -1;
    this.#setEffective(this.#ownRights.capabilities);
    this.#setGroups(rights.groups);
    libc.setfsgid(gid);
    libc.setfsuid(uid);
    // `setfsuid` and `setfsgid` report no error: each returns the id that was in force.
    if (libc.setfsgid(gid) >>> 0 !== gid || libc.setfsuid(uid) >>> 0 !== uid)
      throw new Error(`cannot act as uid ${uid}`);
    this.#setEffective(rights.capabilities & this.#ownRights.capabilities);
    [this.#uid, this.#gid, this.#rights] = [uid, gid, rights];
  }

  #setGroups(groups: string): void {
    const list = (this.#groupList ??= new Memory(MAX_GROUPS * 4));
    const ids = groups === '' ? [] : groups.split(' ');
    ids.forEach((id, index) => list.view.setUint32(index * 4, Number(id), true));
    check(libc.setgroups(ids.length, list.address), 'setgroups');
  }

  #setEffective(capabilities: bigint): void {
    const { view, address } = this.#capabilities;
    if (view.getUint32(0, true) === 0) {
      view.setUint32(0, CAPABILITY_VERSION_3, true);
      check(libc.capget(address, address + Capabilities.data), 'capget');
    }
    view.setUint32(Capabilities.effectiveLow, Number(capabilities & 0xffffffffn), true);
    view.setUint32(Capabilities.effectiveHigh, Number(capabilities >> 32n), true);
    check(libc.capset(address, address + Capabilities.data), 'capset');
  }
}
