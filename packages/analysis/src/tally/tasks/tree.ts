/** Every process of a job with its parent, its times and its I/O. */
import type { Batch, ProcessRow } from '@iofs-ts/core/batch';
import type { LifeRow } from '@iofs-ts/core/lives';
import type { TaskNames } from '@iofs-ts/core/tasks';
import { OTHER, type Activity } from '../../summary.ts';
import { addSparseActivity, emptyActivity, sum } from '../../summary/activity.ts';

/** Further processes are added to one node. */
const MAX_NODES = 250_000;

export interface ProcessNode extends TaskNames {
  /** The last program that it ran. */
  command: string;
  /** 1, except in the node of the processes that have none of their own. */
  count: number;
  parent?: ProcessNode;
  parentPid?: number;
  children: ProcessNode[];
  /** The `startMs` of its rows of life, if it has any. */
  bornMs?: number;
  /** The part of its life that the batches cover. Without rows of life, the intervals in which it made calls. */
  startMs: number;
  endMs: number;
  cpuSeconds: number;
  /** Of the descendants that it waited for. */
  childSeconds: number;
  /** The part of that which belongs to no known process. */
  unseenSeconds: number;
  /** By program, since `exec` keeps the process. */
  activities: [command: string, activity: Activity][];
  /** It wrote a workflow engine's own files. */
  isEngine?: true;
}

function newNode(command: string, count: number): ProcessNode {
  const times = { startMs: Infinity, endMs: -Infinity, cpuSeconds: 0, childSeconds: 0, unseenSeconds: 0 };
  return { command, count, children: [], activities: [], ...times };
}

/**
 * Under FUSE a short process is gone before /proc is read, but the kernel adds its processor time to its parent's
 * account of children. What the known children do not explain of that is divided among those that have no time.
 */
function shareChildSeconds(node: ProcessNode): void {
  const known = sum(node.children, (child) => child.cpuSeconds + child.childSeconds);
  const rest = node.childSeconds - known;
  if (rest <= 0) return void (node.childSeconds = known);
  const untimed = node.children.filter(({ cpuSeconds }) => cpuSeconds === 0);
  for (const child of untimed) {
    child.cpuSeconds = rest / untimed.length;
    child.endMs = Math.max(child.endMs, Math.min(node.endMs, child.startMs + child.cpuSeconds * 1000));
  }
  if (untimed.length === 0) node.unseenSeconds = rest;
}

export class ProcessTree {
  hasLives = false;
  readonly other = newNode(OTHER, 0);
  /** By host and pid, all processes that have had it, oldest first. */
  readonly #byPid = new Map<string, Map<number, ProcessNode[]>>();
  #size = 0;

  addLife(life: LifeRow, { agent: { host }, startMs }: Batch): void {
    this.hasLives = true;
    const all = this.#byPid.get(host)?.get(life.pid);
    const known = all?.findLast(({ bornMs = life.startMs }) => bornMs === life.startMs);
    const node = known ?? this.#insert(host, life.pid, life.command);
    node.cpuSeconds += life.userSeconds + life.systemSeconds;
    if (node === this.other) return void (node.count += Number(life.ended === true));
    if (node.bornMs === undefined) {
      // Its earlier rows are missing from a profile that was rotated or narrowed.
      node.startMs = node.endMs = life.startMs + life.seconds * 1000 >= startMs ? life.startMs : startMs;
      node.bornMs = life.startMs;
    }
    node.endMs += life.seconds * 1000;
    node.childSeconds += life.childSeconds ?? 0;
    node.command = life.command || node.command;
    node.parentPid ??= life.parent;
    node.task = life.task ?? node.task;
    node.jobStep = life.jobStep ?? node.jobStep;
    node.jobName = life.jobName ?? node.jobName;
  }

  addCalls(row: ProcessRow, job: string | undefined, { agent: { host }, startMs, endMs }: Batch): void {
    const node = row.pid === null ? this.other : (this.find(host, row.pid) ?? this.#insert(host, row.pid, row.command));
    const command = node === this.other && row.pid === null ? OTHER : row.command;
    let activity = node.activities.find(([known]) => known === command)?.[1];
    if (!activity) node.activities.push([command, (activity = emptyActivity())]);
    addSparseActivity(activity, row);
    if (node.bornMs !== undefined || node === this.other) return;
    node.command = command;
    node.startMs = Math.min(node.startMs, startMs);
    node.endMs = Math.max(node.endMs, endMs);
    if (job !== undefined) node.jobStep = `${job}.${row.step ?? 'batch'}`;
  }

  /** The latest process with this pid. */
  find(host: string, pid: number): ProcessNode | undefined {
    return this.#byPid.get(host)?.get(pid)?.at(-1);
  }

  /** Call it once, after the last row. Parents come before their children. */
  finish(): ProcessNode[] {
    const nodes: ProcessNode[] = [];
    for (const byPid of this.#byPid.values()) {
      for (const node of [...byPid.values()].flat()) {
        const candidates = byPid.get(node.parentPid ?? -1) ?? [];
        const parent = candidates.findLast(({ startMs }) => startMs <= node.startMs) ?? candidates[0];
        if (parent && !descendsFrom(parent, node)) (node.parent = parent).children.push(node);
        else nodes.push(node);
      }
    }
    for (const node of nodes) for (const child of node.children) nodes.push(child);
    for (const node of nodes.toReversed()) shareChildSeconds(node);
    return nodes;
  }

  #insert(host: string, pid: number, command: string): ProcessNode {
    if (this.#size >= MAX_NODES) return this.other;
    this.#size++;
    const byPid = this.#byPid.get(host) ?? new Map<number, ProcessNode[]>();
    const node = newNode(command, 1);
    if (!byPid.get(pid)?.push(node)) this.#byPid.set(host, byPid.set(pid, [node]));
    return node;
  }
}

/** Pids that were used again can make a circle of parents. */
function descendsFrom(node: ProcessNode, ancestor: ProcessNode): boolean {
  if (ancestor.children.length === 0) return node === ancestor;
  for (let at: ProcessNode | undefined = node; at; at = at.parent) if (at === ancestor) return true;
  return false;
}
