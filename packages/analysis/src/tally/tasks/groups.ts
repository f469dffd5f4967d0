/** Totals by program and by task. */
import type { Batch, Scope } from '@iofs-ts/core/batch';
import { OTHER, type ProcessSummary } from '../../summary.ts';
import { addActivity, emptyActivity, sum } from '../../summary/activity.ts';
import type { GroupTotals, ProcessGroup, ProgramSummary, TaskSummary } from '../../summary/tasks.ts';
import { betterOutput, nameRuns } from './naming.ts';
import { type Output, OutputTally } from './outputs.ts';
import { type Run, runsOf } from './subtrees.ts';
import { type ProcessNode, ProcessTree } from './tree.ts';
import { addWeight, groupBy, largest } from './weights.ts';

function secondsAlive({ startMs, endMs }: ProcessNode): number {
  return Math.max(0, endMs - startMs) / 1000;
}

function timesOf(wallSeconds: number, cpuSeconds: number, areKnown: boolean): Pick<ProcessGroup, Times> {
  return areKnown ? { wallSeconds, cpuSeconds } : { wallSeconds: null, cpuSeconds: null };
}
type Times = 'wallSeconds' | 'cpuSeconds';

function programsOf(runs: Map<ProcessNode, Run>, hasLives: boolean): ProgramSummary[] {
  const programs = new Map<string, ProgramSummary>();
  for (const [command, nodes] of groupBy(runs.keys(), (node) => node.command)) {
    const tasks = new Map<string, number>();
    for (const node of nodes) addWeight(tasks, runs.get(node)!.name!, 1);
    const processCount = sum(nodes, ({ count }) => count);
    const cpuSeconds = sum(nodes, (node) => node.cpuSeconds);
    const times = timesOf(sum(nodes, secondsAlive), cpuSeconds, hasLives);
    programs.set(command, { command, processCount, ...times, task: largest(tasks), ...emptyActivity() });
  }
  for (const { activities } of runs.keys()) {
    for (const [command, activity] of activities) {
      // A process and its times count for the last program that it ran, so a wrapper may have I/O and no process.
      if (!programs.has(command)) {
        programs.set(command, { command, processCount: 0, ...timesOf(0, 0, hasLives), ...emptyActivity() });
      }
      addActivity(programs.get(command)!, activity);
    }
  }
  const work = ({ cpuSeconds, seconds }: ProgramSummary): number => (cpuSeconds ?? 0) + seconds;
  return [...programs.values()].sort((a, b) => work(b) - work(a));
}

function spanOf({ nodes }: Run, originMs: number): [number, number][] {
  const startMs = nodes.reduce((first, node) => Math.min(first, node.startMs), Infinity);
  const endMs = nodes.reduce((last, node) => Math.max(last, node.endMs), -Infinity);
  return endMs >= startMs ? [[(startMs - originMs) / 1000, (endMs - originMs) / 1000]] : [];
}

function taskOf(runs: Run[], originMs: number, hasLives: boolean): TaskSummary {
  const nodes = runs.flatMap((run) => run.nodes);
  const spans = runs.flatMap((run) => spanOf(run, originMs)).sort((a, b) => a[0] - b[0]);
  const lengths = spans.map(([start, end]) => end - start);
  const cpuSeconds = sum(nodes, (node) => node.cpuSeconds + node.unseenSeconds);
  const task: TaskSummary = {
    name: runs[0]!.name!,
    namedBy: runs[0]!.source,
    runs: runs.length,
    processCount: sum(nodes, ({ count }) => count),
    ...timesOf(sum(lengths, Number), cpuSeconds, hasLives),
    longestSeconds: hasLives ? lengths.reduce((most, length) => Math.max(most, length), 0) : null,
    ...emptyActivity(),
    spans,
  };
  for (const { activities } of nodes) for (const [, activity] of activities) addActivity(task, activity);
  return task;
}

function longestFirst(a: TaskSummary, b: TaskSummary): number {
  const runnersLast = Number(a.namedBy === 'runner') - Number(b.namedBy === 'runner');
  return runnersLast || (b.wallSeconds ?? 0) - (a.wallSeconds ?? 0) || b.seconds - a.seconds;
}

export class GroupTally {
  readonly #tree = new ProcessTree();
  readonly #outputs = new OutputTally();

  /** Call it once for each batch, before its scopes. */
  addBatch(batch: Batch): void {
    for (const life of batch.lives ?? []) this.#tree.addLife(life, batch);
    this.#outputs.addNames(batch.taskOutputs ?? []);
  }

  addScope(scope: Scope, batch: Batch): void {
    for (const row of scope.processes) this.#tree.addCalls(row, scope.job, batch);
    this.#outputs.add(scope, (pid) => this.#tree.find(batch.agent.host, pid));
  }

  /** Call it once, after the last batch. It also gives each of `processes` the name of its task. */
  finish(processes: ProcessSummary[], mounts: string[], originMs: number): GroupTotals {
    const { other, hasLives } = this.#tree;
    const runs = runsOf(this.#tree.finish());
    const outputs = new Map<Run, Output>();
    for (const [node, output] of this.#outputs.outputs()) {
      const run = runs.get(node)!;
      outputs.set(run, betterOutput(outputs.get(run), output));
    }
    nameRuns([...new Set(runs.values())], outputs, mounts);
    if (other.activities.length + other.count > 0) runs.set(other, { source: 'program', name: OTHER, nodes: [other] });
    for (const process of processes) {
      const node = process.pid === null ? undefined : this.#tree.find(process.host, process.pid);
      if (node) process.task = runs.get(node)!.name;
    }
    const alike = groupBy(new Set(runs.values()), ({ name }) => name);
    const tasks = Array.from(alike.values(), (members) => taskOf(members, originMs, hasLives));
    return { programs: programsOf(runs, hasLives), tasks: tasks.sort(longestFirst) };
  }
}
