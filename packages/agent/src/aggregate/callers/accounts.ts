/** Which user and job a caller counts for. */
import type { AggregatorSettings } from '../messages.ts';
import type { Account, Process } from './processes.ts';
import { Users } from './users.ts';

const MAX_OWNERS = 4096;

export class Accounts {
  readonly agent: Account;
  readonly #users: Users;
  readonly #job: string | undefined;
  readonly #ownerIds = new Map<string, number>();
  #lastOwnerId = 0;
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
    const owner = `${user}\0${job ?? ''}`;
    if (this.#ownerIds.size >= MAX_OWNERS) this.#ownerIds.clear();
    if (!this.#ownerIds.has(owner)) this.#ownerIds.set(owner, ++this.#lastOwnerId);
    return { process, uid, user, job, owner, ownerId: this.#ownerIds.get(owner)! };
  }
}
