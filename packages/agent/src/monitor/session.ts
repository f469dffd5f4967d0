/** One agent at work: an engine, feeding a monitor, which feeds the profile and the sinks. */
import { hostname, userInfo } from 'node:os';
import type { Closing, Engine as EngineName, ModelRow } from '@iofs-ts/core/batch';
import type { Filesystem } from '@iofs-ts/core/filesystems';
import type { ProfileWriter } from '@iofs-ts/core/profile/writer';
import type { Delivery } from '@iofs-ts/delivery/delivery';
import { type DeliveryOptions, hasSinks } from '@iofs-ts/delivery/options';
import type { RunningEngine, EngineOptions, EngineSettings, WatchedDirectory } from '../engines/engine.ts';
import { ENGINE_TABLE } from '../engines/table.ts';
import { UsedFilesystems } from '../engines/used-filesystems.ts';
import { describeLosses } from './losses.ts';
import { type Monitor, startMonitor } from './monitor.ts';

export interface AgentSettings extends EngineSettings {
  engine: EngineName;
  intervalSeconds: number;
  maxProfileBytes: number;
  csvRwPath?: string;
  tags: Record<string, string>;
  siteCluster?: string;
  delivery: DeliveryOptions;
}

export interface Log {
  /** Only above verbosity 0. */
  info: (message: string) => void;
  warn: (message: string) => void;
  /** For the user to read now, and for the log. */
  notice: (message: string) => void;
}

export interface SessionOptions {
  settings: AgentSettings;
  sources: WatchedDirectory[];
  /** Where the program sees each source. */
  mounts: string[];
  profile: ProfileWriter;
  model: ModelRow[] | undefined;
  log: Log;
  command?: string;
  /** Off where the user has named a database, a collector or an outfile, which then gets a point for each interval. */
  joinIdle: boolean;
  /** Is shown each encoded batch, and must not keep it. */
  onBatch?: (encoded: Buffer) => void;
}

function userName(): string {
  try {
    return userInfo().username;
  } catch {
    // Containers often run under a uid that has no name.
    return String(process.getuid!());
  }
}

/** It is asked for each batch, since an automounter may add to them. */
function filesystemsBehind({ sources, mounts }: SessionOptions): Filesystem[] {
  const filesystems = new UsedFilesystems();
  sources.forEach(({ path }, index) => filesystems.addTree(mounts[index]!, path));
  return filesystems.list();
}

function monitorFor(options: SessionOptions, delivery: Delivery | undefined): Monitor {
  const { settings, mounts, profile, model, log, command, joinIdle, onBatch } = options;
  return startMonitor({
    agent: {
      host: process.env['SLURMD_NODENAME'] || hostname(),
      engine: settings.engine,
      mode: settings.mode ?? 'exact',
      user: userName(),
      mounts,
      tags: settings.tags,
      command,
      job: process.env['SLURM_JOB_ID'] || undefined,
      siteCluster: settings.siteCluster,
    },
    intervalSeconds: settings.intervalSeconds,
    profile,
    model,
    filesystems: () => filesystemsBehind(options),
    tracePath: settings.csvRwPath,
    // A standing mount must not fill the disk. A command ends by itself.
    maxTraceBytes: command === undefined ? settings.maxProfileBytes : undefined,
    delivery,
    joinIdle,
    onBatch,
    log: log.warn,
    notice: log.notice,
  });
}

function engineOptions({ settings, sources, log }: SessionOptions, monitor: Monitor): EngineOptions {
  const noticed = new Set<string>();
  return {
    directories: sources,
    settings,
    rings: (directory) => monitor.rings(directory),
    feed: (request) => monitor.feed(request),
    // An engine has the same to say of each directory.
    notice: (message) => {
      if (!noticed.has(message)) log.notice(message);
      noticed.add(message);
    },
    log: log.warn,
  };
}

export class Session {
  readonly engine: RunningEngine;
  readonly #monitor: Monitor;
  readonly #delivery: Delivery | undefined;
  readonly #drainMs: number;

  static async start(options: SessionOptions): Promise<Session> {
    const { settings, log } = options;
    const { startEngine } = await ENGINE_TABLE[settings.engine].load();
    const delivery = hasSinks(settings.delivery)
      ? await (await import('@iofs-ts/delivery/delivery')).openDelivery(settings.delivery, log)
      : undefined;
    const monitor = monitorFor(options, delivery);
    try {
      return new Session(startEngine(engineOptions(options, monitor)), monitor, delivery, settings.delivery.drainMs);
    } catch (error) {
      monitor.abandon();
      throw error;
    }
  }

  private constructor(engine: RunningEngine, monitor: Monitor, delivery: Delivery | undefined, drainMs: number) {
    this.engine = engine;
    this.#monitor = monitor;
    this.#delivery = delivery;
    this.#drainMs = drainMs;
  }

  /** Resolves once calls are recorded and counted. */
  async ready(): Promise<void> {
    this.#monitor.setMode(await this.engine.ready());
    await this.#monitor.ready;
  }

  /** Call it as soon as the command has started, as a child of this process. */
  follow(pid: number): void {
    this.#monitor.follow(pid);
  }

  /** Sends another agent's batch with this one's. */
  send(encoded: Buffer): void {
    this.#delivery?.submit(encoded);
  }

  /** Writes the last interval. Resolves with a line for each thing that was lost. */
  async finish(closing: Closing): Promise<string[]> {
    return describeLosses(await this.#monitor.finish(closing));
  }

  /** After `finish`. Resolves with lines that say what is left to send. */
  async drain(): Promise<string[]> {
    return (await this.#delivery?.close(this.#drainMs))?.messages ?? [];
  }

  /** After a failed start: nothing more is written. */
  abandon(): void {
    this.#monitor.abandon();
  }
}
