/** Time that stood still or jumped, as one agent's batches tell of it. */
import type { Health } from '@iofs-ts/core/batch';
import type { Stops } from '../summary.ts';

export class StopTally {
  pausedSeconds = 0;
  pausedCalls = 0;
  /** The gaps that a wall clock that was set forward has left between batches. */
  skippedSeconds = 0;
  clockSteps = 0;

  add({ pausedSeconds = 0, pausedCalls = 0, clockStepSeconds = 0 }: Health): void {
    this.pausedSeconds += pausedSeconds;
    this.pausedCalls += pausedCalls;
    this.skippedSeconds += Math.max(0, clockStepSeconds);
    if (clockStepSeconds !== 0) this.clockSteps++;
  }
}

/** `pausedSeconds` is what the run time was shortened by. Undefined if nothing stopped and no clock was set. */
export function stopsOf(agents: StopTally[], pausedSeconds: number): Stops | undefined {
  const stops = { pausedSeconds, pausedCalls: 0, clockSteps: 0 };
  for (const { pausedCalls, clockSteps } of agents) {
    stops.pausedCalls += pausedCalls;
    stops.clockSteps += clockSteps;
  }
  return Object.values(stops).some(Boolean) ? stops : undefined;
}
