/** Processes that read as fast as they can. Totals must stay exact when the rings are full. */
import type { SparseActivity, Batch, Scope } from '@iofs-ts/core/batch';
import { AGENT_START_MS, Launches } from '../launches.ts';
import { type Options, scaled } from '../options.ts';
import { compareEach, type Figure, type Section, type Target } from '../results.ts';
import { PRELOAD } from '../subjects.ts';
import { atLeast, atMost, medianOf } from '../targets.ts';

/** Of all processes together. */
const READS = 4_000_000;
const READ_BYTES = 4096;
/** A read takes twice as much of a ring if it is out of order. */
const ORDERS = { read: 'in order', scattered: 'out of order' };

/** How many files, or processes, have exactly the reads that each made. */
function exactRows(batches: Batch[], rowsOf: (scope: Scope) => [unknown, SparseActivity][], reads: number): number {
  const totals = new Map<unknown, [count: number, bytes: number]>();
  for (const [key, { read }] of batches.flatMap(({ scopes }) => scopes.flatMap(rowsOf))) {
    const [count, bytes] = totals.get(key) ?? [0, 0];
    if (key !== null && read) totals.set(key, [count + read.count, bytes + read.bytes]);
  }
  return [...totals.values()].filter(([count, bytes]) => count === reads && bytes === reads * READ_BYTES).length;
}

export async function* flood(options: Options): AsyncGenerator<Section> {
  const launches = new Launches(options);
  const loads = Object.entries(ORDERS).flatMap((order) =>
    (options.processes ?? [1, 128]).map((n) => [n, ...order] as const),
  );
  for (const [processes, kind, order] of loads) {
    const reads = scaled(READS / processes, options);
    let [wrong, peakBytes, lostPercent] = [0, 0, 0];
    const comparisons = await compareEach(launches.players, options.rounds, async ({ subject }) => {
      const run = await launches.loop(subject, { pauseMs: AGENT_START_MS, processes, counts: { [kind]: reads } });
      const rate: Figure = ['reads', 'million/s', (reads * processes) / run.printed[kind]! / 1e6];
      if (!subject.settings) return [rate];
      const files = exactRows(run.batches, (scope) => scope.files.map((row) => [row.path, row]), reads);
      const callers = exactRows(run.batches, (scope) => scope.processes.map((row) => [row.pid, row]), reads);
      if (subject.name === PRELOAD) {
        wrong += Math.abs(processes - files) + Math.abs(processes - callers);
        peakBytes = Math.max(peakBytes, run.agentPeakBytes);
        lostPercent = Math.max(lostPercent, (run.lostEvents / reads / processes) * 100);
      }
      return [
        rate,
        ['exact files', '', files],
        ['exact processes', '', callers],
        ['events without detail', '%', (run.lostEvents / reads / processes) * 100],
        ["the agent's peak", 'MB', run.agentPeakBytes / 1e6],
      ];
    });
    const rate = medianOf(comparisons[0]!, PRELOAD);
    const title = `${processes === 1 ? 'one busy process' : `${processes} busy processes`}, ${order}`;
    const targets: Target[] = [
      ...atLeast(`preload, ${title}: calls`, rate, 2, 'million/s'),
      ...atMost(`preload, ${title}: files and processes with wrong totals`, rate && wrong, 0),
      ...atMost(`preload, ${title}: calls that lost their detail`, rate && lostPercent, 5, '%'),
      ...atMost(`preload, ${title}: the agent's peak`, rate && peakBytes / 1e6, 120, 'MB'),
    ];
    yield { suite: 'flood', title, comparisons, targets };
  }
  launches.remove();
}
