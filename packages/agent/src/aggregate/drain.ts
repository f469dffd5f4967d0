/** The worker's loop. It needs nothing from the main thread, which a backing call may block. */
import { receiveMessageOnPort } from 'node:worker_threads';
import { runBundle } from '@iofs-ts/core/bytecode';
import { epochOriginMs, sharedNowMs } from '../events/clock.ts';
import type { Feed, FeedSpec, OpenFeed } from '../events/feed.ts';
import { FAULTS, REQUESTS, RingViews } from '../events/layout.ts';
import { handOnTotals } from '../events/totals.ts';
import { readInOrder, RingReader } from '../events/reader.ts';
import { Signals } from '../events/signals.ts';
import { Aggregator } from './aggregator.ts';
import type { DrainTask, Report } from './messages.ts';
import { Lives } from './time/lives.ts';
import { BEAT_MS, Pauses } from './time/pauses.ts';
import { Trace } from './trace.ts';

/** A pass that found more is followed by another at once, so that writers find their rings empty and rewind. */
const CAUGHT_UP_EVENTS = 16;
/** A feed's writer makes more than that during any pass. Chasing it would take a core, and the writer's cache lines. */
const CAUGHT_UP_WITH_FEED_EVENTS = 1024;
/** `Date.now()` has whole milliseconds, so only a larger change means that the wall clock was set. */
const CLOCK_STEP_MS = 2;
/** After a longer stop, as of a suspended job, the missed intervals without events become one. */
const MAX_MISSED_INTERVALS = 10;
/** An idle agent still reports this often, to show that it is alive. */
const DOZE_MS = 10_000;
/** Without I/O the worker wakes only this often to look for a pause. */
const IDLE_BEAT_MS = 1000;

class Drain {
  readonly #task: DrainTask;
  readonly #signals: Signals;
  readonly #trace: Trace | undefined;
  readonly #aggregator: Aggregator;
  readonly #lives: Lives | undefined;
  readonly #pauses = new Pauses(sharedNowMs());
  readonly #readers: RingReader[] = [];
  #feed: Feed | undefined;
  #interval: number;
  #endMs: number;
  /** When the last pass began, the last one with events, and the last look for stopped processes. */
  #passMs = 0;
  #activeMs = sharedNowMs();
  #lookedMs = 0;
  #command = 0;
  /** Of this interval: the FUSE requests that were served, and those that failed inside the agent. */
  #requests = 0;
  #faults = 0;

  constructor(task: DrainTask) {
    const { settings } = task;
    this.#task = task;
    this.#signals = new Signals(task.signals);
    if (settings.tracePaths) {
      const root = settings.tracePaths === 'absolute' ? '/' : settings.mounts[0]!;
      this.#trace = new Trace(root, (csv, rows) => this.#report({ kind: 'trace', csv, rows }));
    }
    if (settings.followsLives) this.#lives = new Lives(task.interval > 0 ? task.startMs : -Infinity);
    const parts = { trace: this.#trace, pauses: this.#pauses, lives: this.#lives };
    this.#aggregator = new Aggregator(settings, this.#signals, parts);
    this.#aggregator.counting.exports.setIntervalStart(task.startMs);
    this.#interval = task.interval;
    this.#endMs = task.startMs + settings.intervalMs;
  }

  run(): void {
    const signals = this.#signals;
    const { intervalMs, joinIdle } = this.#task.settings;
    signals.setListening(true);
    this.#report({ kind: 'ready' });
    for (;;) {
      const { rings, finishing } = signals;
      const nowMs = sharedNowMs();
      if (nowMs >= this.#endMs) {
        this.#read(nowMs, this.#endMs);
        const idle = this.#endInterval(this.#endMs, false);
        this.#endMs += intervalMs;
        if (idle && joinIdle) this.#doze();
        else if (nowMs - this.#endMs > MAX_MISSED_INTERVALS * intervalMs) this.#stretchInterval();
      } else if (finishing) {
        this.#read(nowMs, Number.MAX_VALUE);
        this.#endInterval(nowMs, true);
        return;
      } else if (this.#read(nowMs, nowMs) <= (this.#feed ? CAUGHT_UP_WITH_FEED_EVENTS : CAUGHT_UP_EVENTS)) {
        signals.setListening(true);
        this.#sleep(rings, this.#endMs);
      }
    }
  }

  /** Sleeps until the next event. */
  #doze(): void {
    const signals = this.#signals;
    const untilMs = this.#endMs - this.#task.settings.intervalMs + DOZE_MS;
    while (sharedNowMs() < untilMs) {
      signals.setDozing(true);
      const { rings, finishing } = signals;
      if (finishing || this.#firstEventMs() !== Infinity) break;
      this.#lookAtLives(sharedNowMs(), false);
      this.#sleep(rings, untilMs);
    }
    signals.setDozing(false);
    this.#stretchInterval();
  }

  /** Makes the interval last until the last boundary before the next event. */
  #stretchInterval(): void {
    const idleMs = Math.min(sharedNowMs(), this.#firstEventMs()) - this.#endMs;
    if (idleMs > 0) this.#endMs += idleMs - (idleMs % this.#task.settings.intervalMs);
  }

  /** It may return early. */
  #sleep(rings: number, untilMs: number): void {
    const beatMs = this.#passMs - this.#activeMs < IDLE_BEAT_MS ? BEAT_MS : IDLE_BEAT_MS;
    const timeoutMs = Math.min(Math.min(untilMs, this.#lives?.dueMs ?? Infinity) - this.#passMs, beatMs);
    this.#pauses.willSleep(timeoutMs);
    if (this.#feed) this.#feed.sleep(timeoutMs);
    else this.#signals.sleep(rings, timeoutMs);
  }

  #firstEventMs(): number {
    this.#read(sharedNowMs(), -Infinity);
    return Math.min(this.#feed?.nextMs ?? Infinity, ...this.#readers.map((reader) => reader.nextMs));
  }

  #read(nowMs: number, limitMs: number): number {
    this.#passMs = nowMs;
    this.#pauses.beat(nowMs);
    for (let next = receiveMessageOnPort(this.#task.port); next; next = receiveMessageOnPort(this.#task.port)) {
      if (next.message instanceof SharedArrayBuffer) this.#addRing(new RingViews(next.message));
      else this.#openFeed(next.message as FeedSpec);
    }
    if (this.#trace) {
      const originMs = epochOriginMs();
      if (Math.abs(originMs - this.#trace.epochOriginMs) > CLOCK_STEP_MS) this.#trace.epochOriginMs = originMs;
    }
    this.#aggregator.beginPass(nowMs);
    const count = readInOrder(this.#readers, limitMs) + (this.#feed?.read(limitMs) ?? 0);
    if (count > 0) this.#activeMs = nowMs;
    if (limitMs >= nowMs) this.#lookAtLives(nowMs, limitMs > nowMs);
    // A feed's calls are timed inside the program. Those of the rings go on when only the program is stopped.
    if (this.#feed && limitMs === nowMs && nowMs - this.#lookedMs >= BEAT_MS) {
      this.#lookedMs = nowMs;
      this.#aggregator.processes.lookForStops();
    }
    return count;
  }

  #lookAtLives(nowMs: number, last: boolean): void {
    const { command } = this.#signals;
    if (command !== this.#command) this.#lives?.followCommand(command, this.#feed !== undefined, nowMs);
    this.#command = command;
    this.#lives?.look(nowMs, last);
  }

  #addRing(ring: RingViews): void {
    const reader = new RingReader(ring, this.#aggregator);
    this.#addTotals(ring.mount, reader.inheritedTotals(this.#interval));
    this.#readers.push(reader);
  }

  #addTotals(mount: number, totals: Float64Array): void {
    this.#requests += totals[REQUESTS]!;
    this.#faults += totals[FAULTS]!;
    handOnTotals(totals, mount, this.#aggregator);
  }

  #openFeed({ bundle, options }: FeedSpec): void {
    const { openFeed } = runBundle(bundle) as { openFeed: OpenFeed };
    this.#feed = openFeed(options as never, this.#aggregator);
  }

  /** Returns whether it was idle. */
  #endInterval(endMs: number, last: boolean): boolean {
    for (const reader of this.#readers) this.#addTotals(reader.mount, reader.takeOverflow());
    const notes = this.#feed?.endInterval(last);
    this.#trace?.flush();
    const result = this.#aggregator.endInterval(last);
    const pausedSeconds = this.#pauses.takeSeconds(last ? Infinity : endMs);
    const [requests, faults, lives] = [this.#requests, this.#faults, this.#lives?.take()];
    const idle = result.idle && requests + faults === 0;
    this.#report({ kind: 'interval', endMs, last, notes, pausedSeconds, requests, faults, lives, ...result, idle });
    this.#aggregator.counting.exports.setIntervalStart(endMs);
    this.#feed?.beginInterval();
    this.#requests = this.#faults = 0;
    this.#interval++;
    for (const reader of this.#readers) reader.beginInterval(this.#interval);
    return idle;
  }

  #report(report: Report): void {
    this.#task.port.postMessage(report, report.kind === 'interval' ? [report.scopes.buffer as ArrayBuffer] : []);
  }
}

/** Runs until the agent finishes. */
export function drain(task: DrainTask, who: 'workers' | 'main' = 'workers'): void {
  if (new Signals(task.signals).claim(who)) new Drain(task).run();
}
