/** The processes that outlive a command. */
import { readdirSync, readFileSync, readlinkSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Injection } from '@iofs-ts/agent/engines/engine';
import { MAX_BACKGROUND, type Outliving } from '@iofs-ts/core/unwatched';
import { orNone } from '@iofs-ts/core/errors';
import { toText } from '@iofs-ts/linux/calls';
import { PROBE_VARIABLE } from '@iofs-ts/agent/engines/preload/admit';
import { childrenOf, Stat, statOf } from '../process/proc.ts';

const NAMED_PROCESSES = 3;
/** Enough for the `gzip` of `app > >(gzip >out)` to end. */
const GRACE_MS = 1000;
const LOOK_MS = 20;
const KERNEL_THREAD = 0x200000;
/** Outside a container, this process starts all of the kernel's threads. */
const KTHREADD = 2;

const isKernelThread = (stat: string[]): boolean => (Number(stat[Stat.flags]) & KERNEL_THREAD) !== 0;

function processes(isWanted: (pid: number) => boolean): Outliving[] {
  const pids = readdirSync('/proc').map(Number).filter(Boolean);
  // A process may have ended meanwhile, or be another user's.
  return pids.flatMap((pid) =>
    orNone(() =>
      isWanted(pid) ? [{ pid, command: toText(readFileSync(`/proc/${pid}/comm`, 'latin1').slice(0, -1)) }] : [],
    ),
  );
}

export function processesIn(namespace: string): Outliving[] {
  return processes((pid) => readlinkSync(`/proc/${pid}/ns/mnt`) === namespace);
}

export function describeProcesses(found: Outliving[]): string {
  const names = found.slice(0, NAMED_PROCESSES).map(({ command, pid }) => `${command} (${pid})`);
  return names.join(', ') + (found.length > names.length ? ` and ${found.length - names.length} more` : '');
}

/**
 * The processes that have `entry` in their environment. `isSure` is false while some process is in the middle of an
 * `exec`, and so shows none.
 */
function probedProcesses(entry: string): { found: Outliving[]; isSure: boolean } {
  const since = Number(statOf(process.pid)[Stat.startTime]);
  // Pids do not wrap around within a second, so after a short run only the higher ones need a look.
  const lastPid = Number(readFileSync('/proc/loadavg', 'latin1').split(' ')[4]);
  const leastPid = process.uptime() < 1 && lastPid > process.pid ? process.pid : 0;
  // They are most of the processes of a large node.
  const kernelThreads = new Set(leastPid === 0 && isKernelThread(statOf(KTHREADD)) ? childrenOf(KTHREADD) : []);
  let isSure = true;
  const found = processes((pid) => {
    if (pid <= leastPid || kernelThreads.has(pid)) return false;
    const stat = statOf(pid);
    // Older processes are not the command's. Reading the environment of one that hangs on a file server would hang too.
    if (!(Number(stat[Stat.startTime]) >= since) || isKernelThread(stat)) return false;
    if (`\0${readFileSync(`/proc/${pid}/environ`, 'latin1')}`.includes(entry)) return true;
    if (stat[Stat.memoryBytes] !== '0' && stat[Stat.environmentEnd] === '0') isSure = false;
    return false;
  });
  return { found, isSure };
}

/**
 * Resolves with the probed processes that outlive the command. They run on without this agent, so it waits only a
 * moment for them.
 */
export async function outlivingProcesses({ variables }: Injection): Promise<Outliving[]> {
  const entry = `\0${PROBE_VARIABLE}=${variables[PROBE_VARIABLE]}\0`;
  const startedMs = performance.now();
  for (;;) {
    const { found, isSure } = probedProcesses(entry);
    const waitedMs = performance.now() - startedMs;
    if ((found.length === 0 && (isSure || waitedMs > LOOK_MS)) || waitedMs > GRACE_MS) {
      return found.slice(0, MAX_BACKGROUND);
    }
    await sleep(found.length > 0 ? LOOK_MS : 1);
  }
}
