/**
 * Starts and replaces processes without Node's help. Node would make the arguments and the environment UTF-8,
 * change the flags of shared descriptors, and report death by a real-time signal as success.
 */
import { combineTransfers, type TransfersByDirection } from '@iofs-ts/core/unwatched';
import { constants } from 'node:os';
import { bindTyped, Memory } from './ffi.ts';
import { setSoftLimit } from './limits.ts';
import { type SignalSet, whileIgnoring } from './signals.ts';
import { type ByteString, checked, cString, toText } from './calls.ts';
import { ownTransfers } from './io-counts.ts';

const posixSpawn = bindTyped('int posix_spawnp(void *, void *, void *, void *, void *, void *)');
const initActions = bindTyped('int posix_spawn_file_actions_init(void *)');
const addDup2 = bindTyped('int posix_spawn_file_actions_adddup2(void *, int, int)');
const addClose = bindTyped('int posix_spawn_file_actions_addclose(void *, int)');
const setSpawnFlags = bindTyped('int posix_spawnattr_setflags(void *, short)');
const setSpawnMask = bindTyped('int posix_spawnattr_setsigmask(void *, void *)');
const setSpawnDefaults = bindTyped('int posix_spawnattr_setsigdefault(void *, void *)');
const destroyActions = bindTyped('int posix_spawn_file_actions_destroy(void *)');
const execvpe = bindTyped('int execvpe(void *, void *, void *)');
const waitpid = bindTyped('int waitpid(int, void *, int)');
const waitid = bindTyped('int waitid(int, int, void *, int)');
const fcntl = bindTyped('int fcntl(int, int, long)');
const memfdCreate = bindTyped('int memfd_create(str, uint)');
const ioctl = bindTyped('int ioctl(int, ulong, void *)');
const exit = bindTyped('void _exit(int)');

export const dup2 = bindTyped('int dup2(int, int)');
export const processGroupOf = bindTyped('int getpgid(int)');
export const sendSignal = bindTyped('int kill(int, int)');

const F_SETFD = 2;
const MFD_CLOEXEC = 1;
const WNOHANG = 1;
const WSTOPPED = 2;
const P_PID = 1;
/** `siginfo_t`, in words. */
const ChildInfo = { pid: 4, status: 6, words: 32 } as const;
const SPAWN_SETS_SIGNALS = 0x4 | 0x8;
const SPAWN_SETS_SESSION = 0x80;
const SPAWN_ATTRIBUTES_BYTES = 512;
const SIGSET_WORDS = 16;
const TIOCGWINSZ = 0x5413;
const POINTER_BYTES = 8;
const FILE_ACTIONS_BYTES = 256;
const REAP_MS = 1000;

export interface Ending {
  /** Either `exitCode` or `signal` is set. */
  exitCode?: number;
  signal?: number;
  /** The reads and writes of the process, and of the descendants that it waited for. */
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

export function childOf(pid: number): Child {
  return { pid, ended: reap(pid) };
}

/** The signal that has stopped a child since the last call, if it is still stopped. */
export function takeStop(pid: number): number | undefined {
  const info = new Int32Array(ChildInfo.words);
  waitid(P_PID, pid, info, WSTOPPED | WNOHANG);
  return info[ChildInfo.pid] === pid ? info[ChildInfo.status] : undefined;
}

/** Reaps a child that has ended, without waiting. */
export function hasEnded(pid: number): boolean {
  return waitpid(pid, null, WNOHANG) !== 0;
}

export function killAndReap(pid: number): void {
  sendSignal(pid, constants.signals.SIGKILL);
  waitpid(pid, null, 0);
}

export interface Inheritance {
  /** What the child gets as 0, 1 and 2. `undefined` is closed. */
  standard: (number | undefined)[];
  /** Further descriptors, which keep their numbers. */
  inherit: number[];
  ignored?: SignalSet;
  blocked?: SignalSet;
  ownSession?: boolean;
}

function spawnAttributes({ ignored = 0n, blocked = 0n, ownSession }: Inheritance): Buffer {
  const attributes = Buffer.alloc(SPAWN_ATTRIBUTES_BYTES);
  const sigset = (set: SignalSet): BigUint64Array => new BigUint64Array(SIGSET_WORDS).fill(set, 0, 1);
  setSpawnFlags(attributes, SPAWN_SETS_SIGNALS | (ownSession ? SPAWN_SETS_SESSION : 0));
  setSpawnDefaults(attributes, sigset(~ignored));
  setSpawnMask(attributes, sigset(blocked));
  return attributes;
}

/** Starts a child, searching this process's PATH for it. Returns the pid, or minus errno. */
export function startProcess(argv: ByteString[], env: ByteString[], inheritance: Inheritance): number {
  const { standard, inherit, ignored = 0n } = inheritance;
  const pid = new Int32Array(1);
  const actions = Buffer.alloc(FILE_ACTIONS_BYTES);
  initActions(actions);
  standard.forEach((from, to) => (from === undefined ? addClose(actions, to) : addDup2(actions, from, to)));
  // Before glibc 2.29, a descriptor that is copied onto itself stays close-on-exec.
  setInheritable([0, 1, 2, ...inherit], true);
  const [name, attributes] = [cString(argv[0]!), spawnAttributes(inheritance)];
  const [words, variables] = [stringArray(argv), stringArray(env)];
  const errno = whileIgnoring(ignored, () => posixSpawn(pid, name, actions, attributes, words, variables));
  setInheritable(inherit, false);
  destroyActions(actions);
  return errno === 0 ? pid[0]! : -errno;
}

export function spawnProcess(argv: ByteString[], env: ByteString[], inheritance: Inheritance): Child {
  return childOf(checked(startProcess(argv, env, inheritance), `start ${toText(argv[0]!)}`));
}

/**
 * Executes a program in place of this process, searching PATH as a shell does. Returns only on failure, with the errno.
 */
export function replaceProcess(argv: ByteString[], env: ByteString[], softLimits: string[] = []): number {
  const [name, words, variables] = [cString(argv[0]!), stringArray(argv), stringArray(env)];
  // The limits are set last, since they may leave no room for another allocation.
  softLimits.forEach((limit, resource) => setSoftLimit(resource, limit));
  return -execvpe(name, words, variables);
}

/**
 * Exits at once. Node's own exit would wait for threads that are blocked in a system call, and would reset the
 * terminal.
 */
export function exitNow(code: number): never {
  exit(code);
  throw new Error('_exit returned');
}

export function anonymousFile(): number {
  return checked(memfdCreate('iofs', MFD_CLOEXEC), 'create a file in memory');
}

/** The width of the terminal on `fd`: `undefined` if that is no terminal, and 0 if the terminal does not say. */
export function terminalColumns(fd: number): number | undefined {
  const size = new Uint16Array(4);
  return ioctl(fd, TIOCGWINSZ, size) < 0 ? undefined : size[1];
}
