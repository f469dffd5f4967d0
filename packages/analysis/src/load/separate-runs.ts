/** Tells the profiles of one job from those that merely lie in one directory. */
import { dirname, resolve } from 'node:path';
import type { AgentInfo } from '@iofs-ts/core/batch';
import { formatList } from '../format/units.ts';
import { isJobDirectory } from './find-profiles.ts';

/** The nodes of one `mpirun` start within this time, by their own clocks. */
const START_SPREAD_MS = 60_000;

export interface ProfileStart {
  path: string;
  agent: AgentInfo;
  startMs: number;
}

/** The first profile of each run. */
function runsOf(starts: ProfileStart[]): ProfileStart[] {
  const jobs = new Map<string, ProfileStart>();
  const others: { first: ProfileStart; hosts: Set<string> }[] = [];
  const agents = new Set<string>();
  for (const start of starts.toSorted((a, b) => a.startMs - b.startMs)) {
    const { id, job, host, command } = start.agent;
    // A standing mount is no run.
    if (command === undefined || agents.has(id)) continue;
    agents.add(id);
    const directory = dirname(resolve(start.path));
    const key = isJobDirectory(directory) ? directory : job;
    if (key !== undefined) {
      if (!jobs.has(key)) jobs.set(key, { ...start, path: key === job ? start.path : dirname(start.path) });
      continue;
    }
    const run = others.findLast(({ first }) => first.agent.command === command);
    if (run && !run.hosts.has(host) && start.startMs - run.first.startMs < START_SPREAD_MS) run.hosts.add(host);
    else others.push({ first: start, hosts: new Set([host]) });
  }
  return [...jobs.values(), ...others.map(({ first }) => first)].sort((a, b) => b.startMs - a.startMs);
}

export function unrelatedRunNotices(starts: ProfileStart[]): string[] {
  const paths = runsOf(starts).map(({ path }) => path);
  if (paths.length < 2) return [];
  return [
    `This adds up ${paths.length} separate runs, newest first: ${formatList(paths, 3)}. Name one to see it alone.`,
  ];
}
