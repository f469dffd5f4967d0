/** Which batches have been counted, and what the agents say about themselves. */
import type { AgentInfo, Batch, Closing, ModelRow, Scope } from '@iofs-ts/core/batch';
import { mergeUnwatched, type Unwatched } from '@iofs-ts/core/unwatched';
import type { Losses, Stops } from '../summary.ts';
import { sum } from '../summary/activity.ts';
import { SequenceSet } from './sequence-set.ts';
import { stopsOf, StopTally } from './stops.ts';
import { UncountedTally } from './uncounted.ts';

export interface AgentRecord {
  info: AgentInfo;
  batches: SequenceSet;
  /** By mount, user and job: a collector stores each job's part of a batch on its own. */
  scopes: Map<string, SequenceSet>;
  /** All its batches were one job's excerpts from a collector, so holes and a missing end are no loss. */
  excerpts: boolean;
  startMs: number;
  endMs: number;
  stops: StopTally;
  closing?: Closing;
}

export class AgentTally {
  readonly records = new Map<string, AgentRecord>();
  readonly health = {
    lostEvents: 0,
    unwrittenBatches: 0,
    workerRestarts: 0,
    faults: 0,
    requests: 0,
    cpuSeconds: 0,
    startCpuSeconds: 0,
    queuedSeconds: 0,
  };
  readonly uncounted = new UncountedTally();
  model?: ModelRow[];

  /** Returns the scopes of the batch that have not been counted before. Calls `onNew` if the batch itself has not. */
  admit(batch: Batch & { excerpt?: boolean }, onNew?: (scopes: Scope[]) => void): Scope[] {
    const record = this.#recordOf(batch);
    record.excerpts &&= batch.excerpt === true;
    record.startMs = Math.min(record.startMs, batch.startMs);
    record.endMs = Math.max(record.endMs, batch.endMs);
    record.closing ??= batch.closing;
    this.model ??= batch.model;
    const isNew = record.batches.add(batch.sequence);
    if (isNew) {
      this.#addHealth(batch);
      this.uncounted.add(batch);
      record.stops.add(batch.health);
    }
    const scopes = batch.scopes.filter((scope) => {
      const key = `${scope.mount}\0${scope.user}\0${scope.job ?? ''}`;
      let seen = record.scopes.get(key);
      if (!seen) record.scopes.set(key, (seen = new SequenceSet()));
      return seen.add(batch.sequence);
    });
    if (isNew) onNew?.(scopes);
    return scopes;
  }

  losses(damagedBytes: number): Losses {
    const whole = [...this.records.values()].filter((record) => !record.excerpts);
    const { unwrittenBatches, workerRestarts, faults } = this.health;
    return {
      unfinishedAgents: sum(whole, (record) => (record.closing ? 0 : 1)),
      earlierBatches: sum(whole, (record) => record.batches.first),
      missingBatches: sum(whole, (record) => record.batches.holes),
      unwrittenBatches,
      damagedBytes,
      workerRestarts,
      faults,
    };
  }

  unwatched(): Unwatched | undefined {
    return [...this.records.values()].map(({ closing }) => closing?.unwatched).reduce(mergeUnwatched, undefined);
  }

  /** The time in which at least one agent ran. The pauses between job steps do not count, nor do the job's stops. */
  times(): { runSeconds: number; stops: Stops | undefined } {
    const records = [...this.records.values()];
    const spans = records.map(({ startMs, endMs, closing, batches, excerpts, stops }) => {
      const whole = closing && batches.first === 0 && !excerpts;
      const from = whole ? endMs - closing.seconds * 1000 : startMs + stops.skippedSeconds * 1000;
      return { from, to: endMs, pausedMs: stops.pausedSeconds * 1000 };
    });
    let [totalMs, pausedMs, pausedTogetherMs] = [0, 0, 0];
    let reached = -Infinity;
    for (const span of spans.sort((a, b) => a.from - b.from)) {
      // Agents that run together are stopped together.
      if (span.from >= reached) pausedTogetherMs = 0;
      pausedMs += Math.max(0, span.pausedMs - pausedTogetherMs);
      pausedTogetherMs = Math.max(pausedTogetherMs, span.pausedMs);
      totalMs += Math.max(0, span.to - Math.max(span.from, reached));
      reached = Math.max(reached, span.to);
    }
    const stops = stopsOf(
      records.map((record) => record.stops),
      Math.round(pausedMs) / 1000,
    );
    return { runSeconds: Math.round(Math.max(0, totalMs - pausedMs) * 1000) / 1e6, stops };
  }

  #recordOf({ agent, startMs, endMs }: Batch): AgentRecord {
    let record = this.records.get(agent.id);
    if (!record) {
      record = {
        info: agent,
        batches: new SequenceSet(),
        scopes: new Map(),
        excerpts: true,
        startMs,
        endMs,
        stops: new StopTally(),
      };
      this.records.set(agent.id, record);
    }
    return record;
  }

  #addHealth({ health }: Batch): void {
    this.health.lostEvents += health.lostEvents;
    this.health.unwrittenBatches += health.unwrittenBatches ?? 0;
    this.health.workerRestarts += health.workerRestarts ?? 0;
    this.health.faults += health.faults ?? 0;
    this.health.requests += health.requests ?? 0;
    this.health.cpuSeconds += health.cpuSeconds ?? 0;
    this.health.startCpuSeconds += health.startCpuSeconds ?? 0;
    this.health.queuedSeconds += health.queuedSeconds ?? 0;
  }
}
