/** The way from the engines' rings to the profile, the trace and delivery. All of it is for the main thread. */
import type { AgentInfo, Closing, Mode } from '@iofs-ts/core/batch';
import { describeError, EXIT_USAGE, IofsError } from '@iofs-ts/core/errors';
import { RELEASE } from '@iofs-ts/core/installation';
import { newAgentId } from '@iofs-ts/delivery/agent-id';
import type { DrainSettings, Report } from '../aggregate/messages.ts';
import { Supervisor, type SupervisorEvents } from '../aggregate/supervisor.ts';
import { TRACE_HEADER } from '../aggregate/trace.ts';
import { ENGINE_TABLE } from '../engines/table.ts';
import type { FeedRequest } from '../events/feed.ts';
import { Batches, type BatchTargets } from './batches.ts';
import type { AgentLosses } from './losses.ts';
import type { RingSource } from '../events/ring-source.ts';
import { AppendFile } from '@iofs-ts/core/profile/append-file';

/** Where the program does not wait for the worker, it starts first. Its rings hold far more than this. */
const WORKER_DELAY_MS = 20;

export interface MonitorOptions extends BatchTargets {
  agent: Omit<AgentInfo, 'id' | 'release' | 'classified'>;
  intervalSeconds: number;
  /** Lets an idle agent sleep through the ends of intervals. */
  joinIdle: boolean;
  /** An earlier trace is replaced, as iofs 0.8 does. */
  tracePath?: string;
  maxTraceBytes?: number;
  /** A line for the log. */
  log: (message: string) => void;
  /** Something that the user should read now. */
  notice: (message: string) => void;
}

export interface Monitor {
  /** Resolves once a worker is draining, or has failed to start. Events that come earlier wait in their rings. */
  readonly ready: Promise<void>;
  rings(mountIndex: number): RingSource;
  feed(request: FeedRequest): void;
  setMode(mode: Mode): void;
  /** The command has just started, as a child of this process. */
  follow(pid: number): void;
  /** Call it once the last event is in its ring. It closes the profile and the trace, but not the delivery. */
  finish(closing: Closing): Promise<AgentLosses>;
  /** Ends a monitor whose mount never came up. It writes nothing more, and leaves the profile to be discarded. */
  abandon(): void;
}

function drainSettings(options: MonitorOptions): DrainSettings {
  const { agent, model, intervalSeconds, tracePath, joinIdle } = options;
  // A standing mount writes paths as iofs 0.8 does. A run may watch several directories.
  const tracePaths = agent.command === undefined && agent.mounts.length === 1 ? 'from-mount' : 'absolute';
  return {
    mounts: agent.mounts,
    user: agent.user,
    job: agent.job,
    model,
    maxReadBytes: ENGINE_TABLE[agent.engine].maxReadBytes,
    maxWriteBytes: ENGINE_TABLE[agent.engine].maxWriteBytes,
    intervalMs: intervalSeconds * 1000,
    joinIdle,
    followsLives: agent.command !== undefined,
    tracePaths: tracePath === undefined ? undefined : tracePaths,
  };
}

function createTrace({ tracePath, maxTraceBytes, profile }: MonitorOptions): AppendFile | undefined {
  if (tracePath === undefined) return undefined;
  if (profile?.isAt(tracePath)) {
    const message = `the trace ${tracePath} is the profile too: give --csv-rw-path and -o different files`;
    throw new IofsError('trace-is-profile', message, { exitCode: EXIT_USAGE });
  }
  const kind = { what: 'trace', flag: '--csv-rw-path', header: Buffer.from(TRACE_HEADER) } as const;
  const trace = new AppendFile(tracePath, kind, { overwrite: true, maxBytes: maxTraceBytes });
  if (profile) profile.companion = trace;
  return trace;
}

class RunningMonitor implements Monitor {
  readonly ready: Promise<void>;
  readonly #options: MonitorOptions;
  readonly #agent: AgentInfo;
  readonly #batches: Batches;
  readonly #trace: AppendFile | undefined;
  readonly #supervisor: Supervisor;
  readonly #losses: AgentLosses = { lostEvents: 0, workerRestarts: 0, faults: 0, lastIntervalLost: true };
  #markReady = (): void => {};
  #closing: Closing | undefined;
  #finished: Promise<AgentLosses> | undefined;
  #abandoned = false;

  constructor(options: MonitorOptions) {
    this.#options = options;
    this.#agent = { id: newAgentId(), ...options.agent, release: RELEASE, classified: options.model !== undefined };
    this.#batches = new Batches(this.#agent, options);
    this.#trace = createTrace(options);
    for (const file of [options.profile, this.#trace]) if (file) this.#watch(file);
    this.ready = new Promise((resolve) => (this.#markReady = resolve));
    const events: SupervisorEvents = {
      report: (report) => this.#receive(report),
      died: (cause) => {
        this.#losses.workerRestarts++;
        this.#batches.workerRestarts++;
        this.#markReady();
        options.log(`the aggregating worker died: ${cause}`);
      },
    };
    const delayMs = ENGINE_TABLE[options.agent.engine].needsView ? 0 : WORKER_DELAY_MS;
    this.#supervisor = new Supervisor(drainSettings(options), events, delayMs);
  }

  rings(mountIndex: number): RingSource {
    return this.#supervisor.rings(mountIndex);
  }

  feed(request: FeedRequest): void {
    this.#supervisor.feed(request);
  }

  setMode(mode: Mode): void {
    this.#agent.mode = mode;
  }

  follow(pid: number): void {
    this.#supervisor.follow(pid);
    this.#batches.noteCommandStart();
  }

  finish(closing: Closing): Promise<AgentLosses> {
    this.#closing ??= closing;
    return (this.#finished ??= this.#finish());
  }

  abandon(): void {
    if (this.#abandoned || this.#finished) return;
    this.#abandoned = true;
    void this.#supervisor.finish();
    this.#trace?.discard();
  }

  async #finish(): Promise<AgentLosses> {
    await this.#supervisor.finish();
    const [profile, trace] = await Promise.all(
      [this.#options.profile, this.#trace].map(async (file) => {
        const unwritten = await file?.close();
        return unwritten && { ...unwritten, path: file!.path };
      }),
    );
    return { ...this.#losses, profile, trace };
  }

  #watch(file: AppendFile): void {
    const { notice, log } = this.#options;
    file.onTrouble = (cause) => {
      if (cause === undefined) log(`writing ${file.path} works again`);
      else notice(`cannot write ${file.path}: ${cause}; I/O goes on, and iofs keeps trying`);
    };
  }

  #receive(report: Report): void {
    if (report.kind === 'ready') this.#markReady();
    if (report.kind === 'ready' || this.#abandoned) return;
    if (report.kind === 'trace') {
      this.#trace?.append(Buffer.from(report.csv), report.rows);
      return;
    }
    this.#losses.lostEvents += report.lostEvents;
    this.#losses.faults += report.faults;
    this.#losses.lastIntervalLost = !report.last;
    this.#trace?.retry();
    try {
      this.#batches.add(report, report.last ? this.#closing : undefined);
    } catch (error) {
      // Uncaught, it would end the agent, and the program's I/O with it.
      this.#options.notice(`an interval could not be stored: ${describeError(error)}`);
    }
  }
}

/** Call it before mounting: it opens the trace, which may fail with an `IofsError`. */
export function startMonitor(options: MonitorOptions): Monitor {
  return new RunningMonitor(options);
}
