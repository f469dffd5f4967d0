/** Cuts a job's tree of processes into the runs of its tasks. */
import type { TaskSource } from '../../summary/tasks.ts';
import type { ProcessNode } from './tree.ts';

/** Each child of a build tool is a task, also where a script or another build stands between. */
const BUILD_TOOLS = /^(g?make|ninja)$/;
/** The same holds for these, unless they are part of a task themselves. */
const LOOPS = /^(xargs|parallel)$/;

export interface Run {
  source: TaskSource;
  /** Unset until the run is named by its outputs. */
  name?: string;
  /** Parents before their children. */
  nodes: ProcessNode[];
}

function isEngine(node: ProcessNode): boolean {
  return node.isEngine === true || node.command === 'snakemake';
}

function isRunner(node: ProcessNode): boolean {
  return isEngine(node) || BUILD_TOOLS.test(node.command);
}

/** The runners and their ancestors. */
function aboveRunners(nodes: ProcessNode[]): Set<ProcessNode> {
  const above = new Set<ProcessNode>();
  for (const node of nodes.filter(isRunner)) {
    for (let at: ProcessNode | undefined = node; at && !above.has(at); at = at.parent) above.add(at);
  }
  return above;
}

/** `nodes` has parents before their children. Each is in one run. */
export function runsOf(nodes: ProcessNode[]): Map<ProcessNode, Run> {
  const runs = new Map<ProcessNode, Run>();
  const steps = new Map<string, Run>();
  const leadsToRunner = aboveRunners(nodes);
  // The only step of a job says nothing about its parts.
  const hasSteps = new Set(nodes.flatMap(({ jobStep }) => jobStep ?? [])).size > 1;

  const startsTasks = (node: ProcessNode): boolean => {
    const { parent, children, command } = node;
    if (children.length === 0 || (parent && isEngine(parent))) return false;
    if (!parent || leadsToRunner.has(node) || LOOPS.test(command)) return true;
    // Its parent is only a wrapper, such as `time`.
    return parent.children.length === 1 && !isRunner(parent) && !LOOPS.test(parent.command);
  };

  const runOf = (node: ProcessNode): Run => {
    const { task, jobStep, parent } = node;
    const above = parent && runs.get(parent)!;
    if (task !== undefined) return above?.name === task ? above : { source: 'IOFS_TASK', name: task, nodes: [] };
    if (above && above.source !== 'runner') return above;
    if (hasSteps && jobStep !== undefined && jobStep !== parent?.jobStep && !leadsToRunner.has(node)) {
      if (!steps.has(jobStep)) steps.set(jobStep, { source: 'slurm', nodes: [] });
      return steps.get(jobStep)!;
    }
    return { source: startsTasks(node) ? 'runner' : 'program', nodes: [] };
  };

  for (const node of nodes) {
    const run = runOf(node);
    run.nodes.push(node);
    runs.set(node, run);
  }
  return runs;
}
