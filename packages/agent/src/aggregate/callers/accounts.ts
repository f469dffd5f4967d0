/** Which user and job a caller counts for. */
import type { AggregatorSettings } from '../messages.ts';
import type { Account, Process } from './processes.ts';
import { Users } from './users.ts';

const MAX_OWNERS = 4096;

export class Accounts {
  readonly agent: Account;
  readonly #users: Users;
  readonly #job: string | undefined;
  /** One string for each owner: two that are the same object compare at once. */
  readonly #owners = new Map<string, string>();
  #anonymous: Account;

  constructor({ user, job }: AggregatorSettings) {
    this.#users = new Users(user);
    this.#job = job;
    this.#anonymous = this.agent = this.make(undefined, this.#users.ownUid);
  }

  /** For a caller of whom only the user is known. */
  anonymous(uid: number): Account {
    if (this.#anonymous.uid !== uid) this.#anonymous = this.make(undefined, uid);
    return this.#anonymous;
  }

  make(process: Process | undefined, uid: number): Account {
    const user = this.#users.name(uid);
    const job = process?.identity?.job ?? this.#job;
    const key = [user, job ?? ''].join('\0');
    if (this.#owners.size >= MAX_OWNERS) this.#owners.clear();
    if (!this.#owners.has(key)) this.#owners.set(key, key);
    return { process, uid, user, job, owner: this.#owners.get(key)! };
  }
}
