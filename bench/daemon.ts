/** A FUSE filesystem that a shell command mounts, and what its processes cost. */
import { spawn, spawnSync } from 'node:child_process';
import { closeSync, mkdirSync, openSync, readdirSync, readFileSync, rmdirSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { bind, Memory } from '@iofs-ts/linux/ffi';
import { atLatestOnExit, failure, kill, quote, until } from './system.ts';

const clockGettime = bind('clock_gettime', 'int', 2);
const timespec = new Memory(16);
const QUIET_MS = 4;
const MOST_QUIET_CHECKS = 100;

function procFile(pid: number, name: string): string {
  try {
    return readFileSync(`/proc/${pid}/${name}`, 'utf8');
  } catch {
    return '';
  }
}

export function statusNumber(pid: number, key: string): number {
  return Number(new RegExp(`^${key}:\\s*(\\d+)`, 'm').exec(procFile(pid, 'status'))?.[1] ?? 0);
}

/** Of all threads, ended ones too, to the nanosecond: /proc counts in hundredths of a second. */
export function processCpuSeconds(pid: number): number {
  const clockOfProcess = (~pid << 3) | 2;
  if (clockGettime(clockOfProcess, timespec.address) < 0) return 0;
  return Number(timespec.view.getBigInt64(0, true)) + Number(timespec.view.getBigInt64(8, true)) / 1e9;
}

/** A daemon may leave its parent, but its command line still names the mount point, which is ours alone. */
function processesServing(mountPoint: string): number[] {
  const all = readdirSync('/proc').map(Number).filter(Number.isInteger);
  const found = new Set(all.filter((pid) => procFile(pid, 'cmdline').includes(mountPoint)));
  const parents = all.map((pid) => [pid, statusNumber(pid, 'PPid')] as const);
  for (const pid of found) for (const [child, parent] of parents) if (parent === pid) found.add(child);
  return [...found];
}

function isMounted(mountPoint: string): boolean {
  const escaped = mountPoint.replace(/[ \t\n\\]/g, (blank) => `\\${blank.charCodeAt(0).toString(8).padStart(3, '0')}`);
  return readFileSync('/proc/self/mountinfo', 'utf8').includes(` ${escaped} `);
}

export class Daemon {
  readonly mountPoint: string;
  pids: number[] = [];
  readonly #destroy: () => void;

  private constructor(mountPoint: string) {
    this.mountPoint = mountPoint;
    this.#destroy = atLatestOnExit(() => {
      this.#unmount();
      processesServing(mountPoint).forEach(kill);
    });
  }

  /** Mounts on `directory`/mnt. The command runs in `directory`, and may stay in front or go to the background. */
  static async start(template: string, source: string, directory: string): Promise<Daemon> {
    const daemon = new Daemon(`${directory}/mnt`);
    mkdirSync(daemon.mountPoint, { recursive: true });
    const command = template.replace(/\{(source|mount)\}/g, (_, name) =>
      quote(name === 'source' ? source : daemon.mountPoint),
    );
    const log = openSync(`${directory}/output`, 'w');
    const child = spawn('sh', ['-c', command], { cwd: directory, detached: true, stdio: ['ignore', log, log] });
    closeSync(log);
    await until(`the mount of ${command}`, () => {
      if (child.exitCode === null && child.signalCode === null) return isMounted(daemon.mountPoint);
      if (child.exitCode === 0 && (processesServing(daemon.mountPoint).length > 0 || isMounted(daemon.mountPoint))) {
        return isMounted(daemon.mountPoint);
      }
      throw failure(`${command} mounted nothing: ${readFileSync(`${directory}/output`, 'utf8').trim()}`);
    });
    // Once it answers, it has finished forking.
    spawnSync('stat', [daemon.mountPoint], { timeout: 30_000, killSignal: 'SIGKILL' });
    daemon.pids = processesServing(daemon.mountPoint).filter((pid) => pid !== child.pid || !isShell(pid));
    return daemon;
  }

  cpuSeconds(): number {
    return this.pids.reduce((sum, pid) => sum + processCpuSeconds(pid), 0);
  }

  /** Resident memory, now (`VmRSS`) or at its peak (`VmHWM`). */
  memoryBytes(key: 'VmRSS' | 'VmHWM'): number {
    return this.pids.reduce((sum, pid) => sum + statusNumber(pid, key) * 1024, 0);
  }

  threads(): number {
    return this.pids.reduce((sum, pid) => sum + statusNumber(pid, 'Threads'), 0);
  }

  /** Waits for the work that outlasts a call, such as releases and forgets, so that no other subject pays for it. */
  async quiet(): Promise<void> {
    for (let check = 0; check < MOST_QUIET_CHECKS; check++) {
      const before = this.cpuSeconds();
      await sleep(QUIET_MS);
      if (this.cpuSeconds() - before < QUIET_MS / 1000 / 10) return;
    }
  }

  async stop(): Promise<void> {
    this.#unmount();
    // A mount namespace that was made meanwhile holds a copy of the mount, until its mount point is removed.
    rmdirSync(this.mountPoint);
    await until(`the daemon of ${this.mountPoint} to end`, () => this.memoryBytes('VmRSS') === 0);
    this.#destroy();
  }

  #unmount(): void {
    if (isMounted(this.mountPoint)) spawnSync('fusermount3', ['-uz', this.mountPoint], { timeout: 10_000 });
  }
}

function isShell(pid: number): boolean {
  return procFile(pid, 'comm') === 'sh\n';
}
