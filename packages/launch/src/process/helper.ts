/** The agent's side of the helper process (enter.entry.ts). */
import { closeSync, readFileSync } from 'node:fs';
import { type ByteString, toBytes } from '@iofs-ts/linux/calls';
import type { MountRequest } from '@iofs-ts/agent/engines/fuse/fuse-mount';
import { anonymousFile, type Child, spawnProcess } from '@iofs-ts/linux/processes';
import { socketPair } from '@iofs-ts/linux/sockets';
import { IofsError } from '@iofs-ts/core/errors';
import { builtFile } from '@iofs-ts/core/installation';
import { workingDirectory } from '../setup/directories.ts';
import type { Launch } from './exec.ts';
import { receiveReply, type HelperRequest, send } from './channel.ts';
import { fromFailure } from './failure.ts';
import type { InheritedState } from './inherited-state.ts';
import { type CoveredDirectory, nodeCommand } from './under-mounts.ts';

/**
 * The helper gets the command's other variables, since the agent may read a process's rank and job before it has become
 * the command.
 */
const NOT_FOR_THE_HELPER = /^(NODE_|UV_|LD_PRELOAD=)/;

export interface HelperOptions {
  inherited: InheritedState;
  /** The program that puts the helper in a namespace, with its arguments. */
  through?: string[];
  /** The namespace is a user namespace too, whose capabilities the command must not keep. */
  userNamespace?: boolean;
  /** Mounts that the helper's own code must not be read through. */
  covers?: CoveredDirectory[];
  /** Entering a mount namespace has moved the helper to the root directory. */
  atRoot?: boolean;
}

/** Descriptors that keep the helper's namespaces alive. */
export interface Namespaces {
  mount: number;
  user: number;
}

export class Helper {
  readonly child: Child;
  readonly #channel: number;
  /** The helper's stderr until it becomes the command. */
  readonly #complaints = anonymousFile();
  readonly #userNamespace: boolean;
  readonly #atRoot: boolean;

  constructor({ inherited, through = [], userNamespace = false, covers = [], atRoot = false }: HelperOptions) {
    const [ours, theirs] = socketPair();
    const own = [theirs, ...covers.map(({ fd }) => fd)];
    const argv = [...through, ...nodeCommand(builtFile('enter.cjs'), covers), ...own.map(String)].map(toBytes);
    const env = inherited.env.filter((entry) => !NOT_FOR_THE_HELPER.test(entry));
    const inherit = [...inherited.fds.filter((fd) => fd > 2), ...own];
    this.#channel = ours;
    this.#userNamespace = userNamespace;
    this.#atRoot = atRoot;
    this.child = spawnProcess(argv, env, { inherit, standard: [0, 1, this.#complaints] });
    closeSync(theirs);
  }

  /** Resolves once the helper runs, with its namespaces. Await this before any request. */
  async ready(): Promise<Namespaces> {
    const [mount, user] = await this.#reply();
    return { mount: mount!, user: user! };
  }

  /** Mounts inside the helper's namespace, and resolves with the descriptor of the FUSE connection. */
  async mount(target: ByteString, request: MountRequest): Promise<number> {
    return (await this.#ask({ kind: 'mount', target, request }))[0]!;
  }

  async bind(from: ByteString, target: ByteString): Promise<void> {
    await this.#ask({ kind: 'bind', from, target });
  }

  /** Resolves once `child` is the command. */
  async launch(given: Launch): Promise<void> {
    const launch = this.#atRoot ? { ...given, directory: given.directory ?? workingDirectory() } : given;
    send(this.#channel, { kind: 'launch', launch, dropCapabilities: this.#userNamespace }, [2]);
    const failure = (await receiveReply(this.#channel))?.message.failure;
    this.dismiss();
    if (failure) throw fromFailure(failure);
  }

  dismiss(): void {
    closeSync(this.#channel);
    closeSync(this.#complaints);
  }

  #ask(request: HelperRequest): Promise<number[]> {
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
