// A source directory and a mount of it, in a mount namespace of their own: nothing outlives the test.
import { chownSync, mkdirSync, readdirSync, readFileSync, readlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { NETWORK_FS_NEEDS, type NetworkFs, type NetworkFsKind, startNetworkFs } from '../support/network-fs.ts';
import { IOFS, run, start, succeed, until } from '../support/process.ts';
import { makeScratch } from '../support/scratch.ts';
import { USER, withOpenFuse } from '../support/user.ts';

export const PYTHON = ['/usr/bin/python3', '-B'];
export const IS_ROOT = process.getuid() === 0;
const FUSE_TYPE = '65735546\n';
const LIFETIME_MS = 900_000;

/** Without an `engine` it is the plain directory. `kernel` masks the features that the kernel offers. */
export interface Configuration {
  user: 'root' | 'user';
  engine?: 'direct' | 'fuse-native';
  mode?: 'exact' | 'cached';
  kernel?: string;
  allowOther?: boolean;
  /** The plain directory, with the cases under the preload engine. */
  preload?: boolean;
  /** The source lies on this filesystem, and not on local disk. */
  network?: NetworkFsKind;
  /** Runs only the cases whose names match. */
  only?: RegExp;
}

export function titleOf({ user, engine, mode, kernel, allowOther, preload, network }: Configuration) {
  return [
    network,
    engine ?? (preload ? 'preload' : 'plain'),
    mode,
    kernel && `kernel ${kernel}`,
    user,
    allowOther && 'allow-other',
  ]
    .filter(Boolean)
    .join(', ');
}

/** What `need` must find before a configuration can run. */
export function needsOf({ user, engine, network }: Configuration) {
  return [
    PYTHON[0],
    ...(user === 'root' ? ['root'] : []),
    ...(engine ? ['fuse', 'fusermount3'] : []),
    ...(network ? NETWORK_FS_NEEDS[network] : []),
  ];
}

export class Stage {
  readonly scratch = makeScratch();
  readonly home = join(this.scratch.path, 'home');
  readonly profile = join(this.home, 'cases.iofs');
  readonly source: string;
  directory: string;
  agent;
  private holder;
  private readonly drops: boolean;

  private constructor(
    readonly configuration: Configuration,
    readonly network?: NetworkFs,
  ) {
    this.source = join(network?.path ?? this.scratch.path, 'source');
    this.drops = IS_ROOT && configuration.user === 'user';
    this.directory = configuration.engine ? join(this.scratch.path, 'mount') : this.source;
    for (const path of new Set([this.home, this.source, this.directory])) this.mkdir(path);
  }

  static async open(configuration: Configuration) {
    const stage = new Stage(configuration, configuration.network && (await startNetworkFs(configuration.network)));
    if (IS_ROOT) {
      stage.holder = start(withOpenFuse(['sh', '-c', 'echo ready; exec sleep infinity']), { timeoutMs: LIFETIME_MS });
      await until('a mount namespace', () => stage.holder.output.stdout);
    }
    return stage;
  }

  mkdir(path) {
    mkdirSync(path);
    if (this.drops) chownSync(path, USER.uid, USER.gid);
    return path;
  }

  /** `argv`, wrapped to run in the namespace. */
  inside(argv) {
    return this.holder ? ['nsenter', `--target=${this.holder.child.pid}`, '--mount', ...argv] : argv;
  }

  /** `argv`, wrapped to run in the namespace as the configuration's user. */
  command(argv, directory = '/') {
    const drop = ['setpriv', `--reuid=${USER.uid}`, `--regid=${USER.gid}`, `--groups=${USER.secondaryGid}`];
    const env = [`HOME=${this.home}`, `XDG_STATE_HOME=${this.home}/state`, 'IOFS_CONFIG_PATH=/dev/null'];
    return this.inside([...(this.drops ? drop : []), 'env', `--chdir=${directory}`, ...env, ...argv]);
  }

  /** Runs a shell script in the directory under test, and gives its output. Any failure throws. */
  async shell(script, directory = this.directory) {
    const argv = this.command(['bash', '--norc', '-euo', 'pipefail', '-c', script], directory);
    return (await succeed(argv, { timeoutMs: 150_000, env: { SOURCE: this.source, LC_ALL: 'C' } })).stdout.trim();
  }

  async mount(env = {}, moreFlags = []) {
    const { engine, mode, kernel, allowOther } = this.configuration;
    if (!engine) return;
    const flags = ['-f', '--verbosity=3', `--engine=${engine}`, `--logfile=${this.home}/log`, ...moreFlags];
    if (mode) flags.push(`--mode=${mode}`);
    if (allowOther) flags.push('--allow-other');
    const argv = ['prlimit', '--nofile=1024:1024', IOFS, 'mount', this.directory, this.source, ...flags];
    this.agent = start(this.command(argv), {
      timeoutMs: LIFETIME_MS,
      env: { ...env, ...(kernel && { IOFS_TEST_KERNEL: kernel }) },
    });
    await until('the mount', async () => {
      if (this.agent.child.exitCode !== null) throw new Error(`the agent ended: ${this.agent.output.stderr}`);
      // A stale mount gives an error, and the directory underneath another type.
      return this.mountLine() && (await run(this.command(['stat', '-fc%t', this.directory]))).stdout === FUSE_TYPE;
    });
  }

  mountLine() {
    const table = readFileSync(`/proc/${this.holder?.child.pid ?? 'self'}/mountinfo`, 'utf8');
    return table.split('\n').find((line) => line.split(' ')[4] === this.directory);
  }

  log() {
    return readFileSync(join(this.home, 'log'), 'utf8') + this.agent.output.stderr;
  }

  /** The files of the source that the agent holds open. */
  heldFiles() {
    const table = `/proc/${this.agent.child.pid}/fd`;
    return readdirSync(table).flatMap((descriptor) => {
      try {
        return [readlinkSync(join(table, descriptor))].filter((path) => path.startsWith(`${this.source}/`));
      } catch {
        return [];
      }
    });
  }

  /** Once every file has been removed through the mount, the agent must hold nothing, and must end cleanly. */
  async expectCleanEnd() {
    await expect.poll(() => this.heldFiles(), { timeout: 20_000 }).toEqual([]);
    await succeed(this.command(['fusermount3', '-u', this.directory]));
    expect(await this.agent.done).toMatchObject({ code: 0 });
    if (this.configuration.engine === 'direct') {
      expect(
        this.log()
          .match(/resources: [\w= ]+/g)
          ?.at(-1),
      ).toMatch(/nodes=1 descriptors=[01] handles=0 locks=0/);
    }
  }

  async close() {
    const processes = [this.agent, this.holder];
    for (const process of processes) process?.kill();
    // A process that waits for a hung file server ends only when the server's client does.
    await this.network?.stop();
    for (const process of processes) await process?.done;
    this.scratch.remove();
  }
}
