/**
 * Starts and replaces processes without Node's help. Node would make the arguments and the environment UTF-8,
 * change the flags of shared descriptors, and report death by a real-time signal as success.
 */
import { combineTransfers, type TransfersByDirection } from '@iofs-ts/core/unwatched';
import { bindTyped, Memory } from './ffi.ts';
import { type ByteString, checked, cString, toText } from './calls.ts';
import { ownTransfers } from './io-counts.ts';

const posixSpawn = bindTyped('int posix_spawn(void *, void *, void *, void *, void *, void *)');
const initActions = bindTyped('int posix_spawn_file_actions_init(void *)');
const addDup2 = bindTyped('int posix_spawn_file_actions_adddup2(void *, int, int)');
const destroyActions = bindTyped('int posix_spawn_file_actions_destroy(void *)');
const execvpe = bindTyped('int execvpe(void *, void *, void *)');
const waitpid = bindTyped('int waitpid(int, void *, int)');
const fcntl = bindTyped('int fcntl(int, int, long)');
const memfdCreate = bindTyped('int memfd_create(str, uint)');
const ioctl = bindTyped('int ioctl(int, ulong, void *)');
const exit = bindTyped('void _exit(int)');

export const dup2 = bindTyped('int dup2(int, int)');
export const processGroupOf = bindTyped('int getpgid(int)');

const F_SETFD = 2;
const MFD_CLOEXEC = 1;
const WNOHANG = 1;
const TIOCGWINSZ = 0x5413;
const POINTER_BYTES = 8;
const FILE_ACTIONS_BYTES = 256;
const REAP_MS = 1000;

export interface Ending {
  /** One of these two is set. */
  exitCode?: number;
  signal?: number;
  /** Of the process, and of the descendants that it waited for. */
  transfers?: TransfersByDirection;
}

export interface Child {
  pid: number;
  ended: Promise<Ending>;
}

/** A C array of strings: the pointers, then what they point to. */
function stringArray(strings: ByteString[]): Buffer {
  let at = (strings.length + 1) * POINTER_BYTES;
  const { address, bytes } = new Memory(strings.reduce((size, string) => size + string.length + 1, at));
  strings.forEach((string, index) => {
    bytes.writeBigUInt64LE(BigInt(address + at), index * POINTER_BYTES);
    at += bytes.write(string, at, 'latin1') + 1;
  });
  return bytes;
}

export function setInheritable(fds: number[], inheritable: boolean): void {
  for (const fd of fds) fcntl(fd, F_SETFD, inheritable ? 0 : 1);
}

function reap(pid: number): Promise<Ending> {
  return new Promise((resolve) => {
    const status = new Int32Array(1);
    const look = (): void => {
      const before = ownTransfers();
      if (waitpid(pid, status, WNOHANG) !== pid) return;
      const after = ownTransfers();
      const transfers = before && after && combineTransfers(after, before, -1);
      clearInterval(timer);
      process.off('SIGCHLD', look);
      const signal = status[0]! & 0x7f;
      resolve(signal ? { signal, transfers } : { exitCode: (status[0]! >> 8) & 0xff, transfers });
    };
    // A signal listener alone does not keep Node running.
    const timer = setInterval(look, REAP_MS);
    process.on('SIGCHLD', look);
    look();
  });
}

/** The child gets the descriptors in `inherit` under the same numbers, and `stderr` as 2. */
export function spawnProcess(argv: ByteString[], env: ByteString[], fds: { inherit: number[]; stderr: number }): Child {
  const pid = new Int32Array(1);
  const actions = Buffer.alloc(FILE_ACTIONS_BYTES);
  initActions(actions);
  addDup2(actions, fds.stderr, 2);
  setInheritable(fds.inherit, true);
  const errno = posixSpawn(pid, cString(argv[0]!), actions, null, stringArray(argv), stringArray(env));
  setInheritable(fds.inherit, false);
  destroyActions(actions);
  checked(-errno, `start ${toText(argv[0]!)}`);
  return { pid: pid[0]!, ended: reap(pid[0]!) };
}

/** Searches this process's PATH, as a shell does. Returns only on failure, with the errno. */
export function replaceProcess(argv: ByteString[], env: ByteString[]): number {
  return -execvpe(cString(argv[0]!), stringArray(argv), stringArray(env));
}

/** Node's own exit would wait for threads that are blocked in a system call, and would reset the terminal. */
export function exitNow(code: number): never {
  exit(code);
  throw new Error('_exit returned');
}

export function anonymousFile(): number {
  return checked(memfdCreate('iofs', MFD_CLOEXEC), 'create a file in memory');
}

/** `undefined` if it is no terminal, and 0 if the terminal does not say. */
export function terminalColumns(fd: number): number | undefined {
  const size = new Uint16Array(4);
  return ioctl(fd, TIOCGWINSZ, size) < 0 ? undefined : size[1];
}
