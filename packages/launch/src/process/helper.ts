/** The agent's side of the helper process (enter.entry.ts). */
import { closeSync, readFileSync } from 'node:fs';
import { type ByteString, toBytes } from '@iofs-ts/linux/calls';
import type { MountRequest } from '@iofs-ts/agent/engines/fuse/fuse-mount';
import { anonymousFile, type Child, setInheritable, spawnProcess } from '@iofs-ts/linux/processes';
import { socketPair } from '@iofs-ts/linux/sockets';
import { IofsError } from '@iofs-ts/core/errors';
import { builtFile } from '@iofs-ts/core/installation';
import type { Launch } from './become.ts';
import { receiveReply, type Request, send } from './channel.ts';
import { fromFailure } from './failure.ts';
import type { Origin } from './inherited-state.ts';
import { type Cover, nodeCommand } from './under-mounts.ts';

/** The helper keeps the rest, since the monitor may read a process's rank and job before it has become the command. */
const NOT_FOR_THE_HELPER = /^(NODE_|UV_|LD_PRELOAD=)/;

export interface HelperOptions {
  origin: Origin;
  /** The program that puts it in a namespace, with its arguments. */
  through?: string[];
  /** The namespace is a user namespace too, whose capabilities the command must not keep. */
  userNamespace?: boolean;
  /** Mounts that its own code must not be read through. */
  covers?: Cover[];
}

/** Descriptors that keep the helper's namespaces alive. */
export interface Namespaces {
  mount: number;
  user: number;
}

export class Helper {
  readonly child: Child;
  readonly #channel: number;
  /** Its stderr until it becomes the command. */
  readonly #complaints = anonymousFile();
  readonly #userNamespace: boolean;

  constructor({ origin, through = [], userNamespace = false, covers = [] }: HelperOptions) {
    const [ours, theirs] = socketPair();
    const own = [theirs, ...covers.map(({ fd }) => fd)];
    const argv = [...through, ...nodeCommand(builtFile('enter.cjs'), covers), ...own.map(String)].map(toBytes);
    const env = origin.env.filter((entry) => !NOT_FOR_THE_HELPER.test(entry));
    const inherit = [...origin.fds, ...own];
    this.#channel = ours;
    this.#userNamespace = userNamespace;
    this.child = spawnProcess(argv, env, { inherit, stderr: this.#complaints });
    closeSync(theirs);
    setInheritable([0, 1, 2], true);
  }

  /** Await it first. */
  async ready(): Promise<Namespaces> {
    const [mount, user] = await this.#reply();
    return { mount: mount!, user: user! };
  }

  /** Resolves with the connection. */
  async mount(target: ByteString, request: MountRequest): Promise<number> {
    return (await this.#ask({ kind: 'mount', target, request }))[0]!;
  }

  async bind(from: ByteString, target: ByteString): Promise<void> {
    await this.#ask({ kind: 'bind', from, target });
  }

  /** Resolves once `child` is the command. */
  async launch(launch: Launch): Promise<void> {
    send(this.#channel, { kind: 'launch', launch, dropCapabilities: this.#userNamespace }, [2]);
    const failure = (await receiveReply(this.#channel))?.message.failure;
    this.dismiss();
    if (failure) throw fromFailure(failure);
  }

  dismiss(): void {
    closeSync(this.#channel);
    closeSync(this.#complaints);
  }

  #ask(request: Request): Promise<number[]> {
    send(this.#channel, request);
    return this.#reply();
  }

  async #reply(): Promise<number[]> {
    const reply = await receiveReply(this.#channel);
    if (reply?.message.failure) throw fromFailure(reply.message.failure);
    if (reply) return reply.fds;
    const { signal } = await this.child.ended;
    if (signal) throw new IofsError('interrupted', `stopped by signal ${signal} at start`, { exitCode: 128 + signal });
    const complaint = readFileSync(`/proc/self/fd/${this.#complaints}`, 'utf8').split('\n')[0];
    throw new IofsError('helper-failed', complaint || 'the helper process ended early');
  }
}
