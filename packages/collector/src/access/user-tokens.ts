/**
 * Tokens per user: one small file each, named by the token's SHA-256. Adding and revoking need no lock and no signal
 * to the collector, and the directory can be copied to other collectors. A token has 256 random bits, so a fast hash
 * is enough.
 */
import { createHash, randomBytes } from 'node:crypto';
import { chmodSync, existsSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { makeDirectoriesSync } from '@iofs-ts/core/directories';
import { describeError, errorCode, EXIT_USAGE, IofsError } from '@iofs-ts/core/errors';
import { syncDirectory, writeDurably } from '../durable.ts';

const FORMAT_VERSION = 1;
const FILE_NAME = /^[0-9a-f]{64}\.json$/;
const ID_LENGTH = 12;
/** A name has only characters that stay unchanged in a database's tag, so that two users never share a tag. */
const USER_NAME = /^[\p{L}\p{N}_][\p{L}\p{N}_.@$+-]{0,127}$/u;

export interface TokenEntry {
  /** The start of the hash: it names the token without giving it away. */
  id: string;
  user: string;
  created: string;
}

export function newToken(): string {
  return `iofs_${randomBytes(32).toString('base64url')}`;
}

export function hashToken(token: string): Buffer {
  return createHash('sha256').update(token).digest();
}

export class UserTokens {
  readonly directory: string;
  readonly #dataDirectory: string;

  constructor(dataDirectory: string) {
    this.#dataDirectory = dataDirectory;
    this.directory = join(dataDirectory, 'tokens');
  }

  /** Read afresh for each request, so that a revoked token stops working at once. */
  userOf(hash: Buffer): string | undefined {
    return this.#read(`${hash.toString('hex')}.json`)?.user;
  }

  /** Returns the token, which is stored nowhere. */
  add(user: string): string {
    if (!USER_NAME.test(user)) {
      const message = `"${user}" is not a user name: use up to 128 letters, digits and _ . @ $ + -`;
      throw new IofsError('user-invalid', message, { exitCode: EXIT_USAGE });
    }
    const token = newToken();
    const path = join(this.directory, `${hashToken(token).toString('hex')}.json`);
    const entry = { version: FORMAT_VERSION, user, created: new Date().toISOString() };
    this.#attempt('write to', () => {
      makeDirectoriesSync(this.#dataDirectory, 0o700);
      // Root may add tokens for a collector that runs as somebody else. The data directory keeps others out.
      if (makeDirectoriesSync(this.directory)) chmodSync(this.directory, 0o755);
      writeDurably(path, `${JSON.stringify(entry)}\n`, 0o644);
      chmodSync(path, 0o644);
    });
    return token;
  }

  list(): TokenEntry[] {
    const entries = this.#files().flatMap((file) => this.#read(file) ?? []);
    return entries.toSorted((a, b) => a.user.localeCompare(b.user) || a.created.localeCompare(b.created));
  }

  /** Revokes all of a user's tokens, or the one with this id. */
  revoke(userOrId: string): TokenEntry[] {
    const revoked = this.#files().flatMap((file) => {
      const entry = this.#read(file);
      if (entry?.user !== userOrId && entry?.id !== userOrId) return [];
      this.#attempt('write to', () => rmSync(join(this.directory, file), { force: true }));
      return [entry];
    });
    if (revoked.length === 0) {
      const message = `no token in ${this.directory} has the user or id "${userOrId}": see \`iofs collector token list\``;
      throw new IofsError('token-unknown', message);
    }
    syncDirectory(this.directory);
    return revoked;
  }

  #files(): string[] {
    const names = this.#attempt('read', () =>
      readdirSync(this.#dataDirectory).includes('tokens') ? readdirSync(this.directory) : [],
    );
    return names.filter((name) => FILE_NAME.test(name));
  }

  #read(file: string): TokenEntry | undefined {
    const path = join(this.directory, file);
    if (!existsSync(path)) return undefined;
    try {
      const { version, user, created } = JSON.parse(readFileSync(path, 'utf8')) as Record<string, unknown>;
      if (version !== FORMAT_VERSION) throw new Error(`it is not a version ${FORMAT_VERSION} token`);
      if (typeof user !== 'string' || !USER_NAME.test(user)) throw new Error('it names no user');
      return { id: file.slice(0, ID_LENGTH), user, created: String(created) };
    } catch (error) {
      if (errorCode(error) === 'ENOENT') return undefined;
      throw new IofsError('token-unreadable', `cannot read ${path}: ${describeError(error)}; mend or remove it`);
    }
  }

  #attempt<Result>(verb: string, action: () => Result): Result {
    try {
      return action();
    } catch (error) {
      const message = `cannot ${verb} ${this.directory}: ${describeError(error)}; check --data-dir and who owns it`;
      throw new IofsError('tokens-inaccessible', message, { cause: error });
    }
  }
}
