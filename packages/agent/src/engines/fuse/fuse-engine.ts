/** What both FUSE engines are to the launcher: a service for each directory, which its view gives a mount. */
import type { Mode } from '@iofs-ts/core/batch';
import { mountAt } from '@iofs-ts/linux/mountinfo';
import type { RunningEngine, EngineOptions } from '../engine.ts';
import type { MountRequest } from './fuse-mount.ts';
import type { Service, ServiceOptions } from './service.ts';

export abstract class FuseEngine<Kind extends Service = Service> implements RunningEngine {
  protected readonly services: Kind[] = [];
  readonly #options: EngineOptions;
  readonly #ownDevices: number[] = [];

  constructor(options: EngineOptions) {
    this.#options = options;
  }

  /** Mounts each directory on its point. `mounted` is called before any request of a program is served. */
  abstract mountOn(points: string[], requests: MountRequest[], mounted?: () => Promise<void>): Promise<void>;

  /** Only where the engine can serve a mount that another has made: takes the connection of each directory. */
  attach?(connections: number[]): void;

  /** Names the mounts that the agent can see and must not enter: a source may hold them. */
  avoid(points: string[]): void {
    for (const mount of points.map(mountAt)) if (mount) this.#ownDevices.push(mount.device);
  }

  async ready(): Promise<Mode> {
    return (await Promise.all(this.services.map((service) => service.ready)))[0]!;
  }

  async settle(): Promise<void> {
    await Promise.all(this.services.map((service) => service.settle()));
  }

  async ended(): Promise<void> {
    await Promise.all(this.services.map((service) => service.ended));
  }

  resources(): string[] {
    return this.services.map((service) => service.resources());
  }

  /** The options of each directory's service. */
  protected serviceOptions(): ServiceOptions[] {
    const { directories, settings, rings, notice, log } = this.#options;
    const common = { ...settings, ownDevices: this.#ownDevices, notice, log };
    return directories.map(({ fd, path }, index) => ({ ...common, sourceFd: fd, source: path, rings: rings(index) }));
  }
}
