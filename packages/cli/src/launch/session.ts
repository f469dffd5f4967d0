/** One agent at work: an engine for each source, feeding one monitor, which feeds the profile and the sinks. */
import { hostname, userInfo } from 'node:os';
import { serveDirect } from '@iofs-ts/agent/direct/serve';
import type { EngineOptions, Service } from '@iofs-ts/agent/engine';
import { describeLosses, type Monitor, startMonitor } from '@iofs-ts/agent/monitor';
import type { MountRequest } from '@iofs-ts/agent/mount/fuse-mount';
import { mountAt } from '@iofs-ts/agent/mount/mountinfo';
import type { ProfileWriter } from '@iofs-ts/agent/store/profile-writer';
import type { Closing, ModelRow } from '@iofs-ts/core/batch';
import { describeError, IofsError } from '@iofs-ts/core/errors';
import type { Delivery } from '@iofs-ts/delivery/delivery';
import { hasSinks } from '@iofs-ts/delivery/options';
import type { Settings } from '../settings/load.ts';
import type { Directory } from './directories.ts';
import type { Log } from './log.ts';

export interface SessionOptions {
  settings: Settings;
  sources: Directory[];
  /** Where the program sees each source. */
  mounts: string[];
  profile: ProfileWriter;
  model: ModelRow[] | undefined;
  log: Log;
  command?: string;
  /** Whether the user has named a database, a collector or an outfile, which then gets a point for each interval. */
  reportsIdle: boolean;
}

function userName(): string {
  try {
    return userInfo().username;
  } catch {
    // Containers often run under a uid that has no name.
    return String(process.getuid!());
  }
}

export class Session {
  readonly #options: SessionOptions;
  readonly #delivery: Delivery | undefined;
  readonly #monitor: Monitor;
  readonly #services: (Service & { resources?: () => string })[] = [];
  readonly #ownDevices: number[] = [];
  readonly #noticed = new Set<string>();

  static async start(options: SessionOptions): Promise<Session> {
    const { delivery } = options.settings;
    if (!hasSinks(delivery)) return new Session(options, undefined);
    const { openDelivery } = await import('@iofs-ts/delivery/delivery');
    return new Session(options, await openDelivery(delivery, options.log));
  }

  private constructor(options: SessionOptions, delivery: Delivery | undefined) {
    const { settings, mounts, profile, model, log, command } = options;
    this.#options = options;
    this.#delivery = delivery;
    this.#monitor = startMonitor({
      agent: {
        host: process.env['SLURMD_NODENAME'] || hostname(),
        engine: settings.engine,
        mode: settings.mode ?? 'exact',
        user: userName(),
        mounts,
        tags: settings.tags,
        command,
        job: process.env['SLURM_JOB_ID'] || undefined,
      },
      intervalSeconds: settings.intervalSeconds,
      profile,
      model,
      tracePath: settings.csvRwPath,
      // A standing mount must not fill the disk. A command ends by itself.
      maxTraceBytes: command === undefined ? settings.maxProfileBytes : undefined,
      delivery,
      joinIdle: !options.reportsIdle,
      log: log.warn,
      notice: log.notice,
    });
  }

  /** Starts the threads of the direct engine. The result takes the connection of each source, once all are mounted. */
  serveDirect(): (connections: number[]) => void {
    const services = this.#options.sources.map((_, index) => serveDirect(this.#engineOptions(index)));
    this.#services.push(...services);
    return (connections) => services.forEach((service, index) => service.attach(connections[index]!));
  }

  /** The fuse-native engine mounts by itself. */
  async serveFuseNative(points: string[], requests: MountRequest[]): Promise<void> {
    const { serveFuseNative } = await import('@iofs-ts/agent/fuse-native/serve').catch((error: unknown) => {
      throw new IofsError('engine-missing', `cannot load fuse-native: ${describeError(error)}; use --engine direct`);
    });
    this.#services.push(
      ...points.map((point, index) => serveFuseNative(point, this.#engineOptions(index), requests[index]!)),
    );
    await Promise.all(this.#services.map((service) => service.ready));
    this.avoid(points);
  }

  /** Names the mounts that the agent can see and must not enter: a source may hold them. */
  avoid(points: string[]): void {
    for (const mount of points.map(mountAt)) if (mount) this.#ownDevices.push(mount.device);
  }

  /** Resolves once calls are served and counted. */
  async ready(): Promise<void> {
    const [mode] = await Promise.all(this.#services.map((service) => service.ready));
    this.#monitor.setMode(mode!);
    await this.#monitor.ready;
  }

  async settle(): Promise<void> {
    await Promise.all(this.#services.map((service) => service.settle()));
  }

  /** Resolves once every mount is gone. */
  async ended(): Promise<void> {
    await Promise.all(this.#services.map((service) => service.ended));
  }

  /** Writes the last interval. Resolves with a line for each thing that was lost. */
  async finish(closing: Closing): Promise<string[]> {
    return describeLosses(await this.#monitor.finish(closing));
  }

  /** After `finish`. Resolves with lines that say what is left to send. */
  async drain(): Promise<string[]> {
    return (await this.#delivery?.close(this.#options.settings.delivery.drainMs))?.messages ?? [];
  }

  /** What each engine holds, for those that can say. */
  resources(): string[] {
    return this.#services.flatMap((service) => service.resources?.() ?? []);
  }

  /** After a failed start: nothing more is written. */
  abandon(): void {
    this.#monitor.abandon();
  }

  #engineOptions(index: number): EngineOptions {
    const { settings, sources, log } = this.#options;
    const { fd, path } = sources[index]!;
    return {
      sourceFd: fd,
      source: path,
      mode: settings.mode,
      allowOther: settings.allowOther,
      maxThreads: settings.maxThreads,
      directoryCacheSeconds: settings.directoryCacheSeconds,
      ownDevices: this.#ownDevices,
      rings: this.#monitor.rings(index),
      // The engines of several directories have the same to say.
      notice: (message) => {
        if (!this.#noticed.has(message)) log.notice(message);
        this.#noticed.add(message);
      },
      log: log.warn,
    };
  }
}
