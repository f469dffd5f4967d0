/** Decides who a request comes from. There is no way to turn it off. */
import { timingSafeEqual } from 'node:crypto';
import { existsSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { IofsError } from '@iofs-ts/core/errors';
import type { Logger } from 'pino';
import { writeDurably } from '../durable.ts';
import { Refusal } from '../refusal.ts';
import { type JobGrant, readJobToken } from './job-tokens.ts';
import { hashToken, newToken, UserTokens } from './user-tokens.ts';

const SHORT_TOKEN_LENGTH = 16;

export interface TokenHolder {
  /** The token's user. Absent for the site's token, which writes for any user and sees every job. */
  user?: string;
  /** Set for a job's token, which writes for that job alone and reads nothing. */
  grant?: JobGrant;
}

function storedSiteToken(dataDirectory: string, log: Logger): string {
  const path = join(dataDirectory, 'token');
  if (!existsSync(path)) {
    writeDurably(path, `${newToken()}\n`, 0o600);
    log.info({ path }, 'made the site token: give it to agents with --token-file or IOFS_TOKEN');
  }
  if (statSync(path).mode & 0o077) {
    throw new IofsError('token-exposed', `other users can get at ${path}: chmod 600 it, or remove it for a new token`);
  }
  const token = readFileSync(path, 'utf8').trim();
  if (!/^[!-~]+$/.test(token)) {
    throw new IofsError('token-invalid', `${path} must hold one word of ASCII: remove it, and a new token is made`);
  }
  return token;
}

export class Gate {
  readonly #siteToken: string;
  readonly #siteHash: Buffer;
  readonly #users: UserTokens;

  constructor(dataDirectory: string, siteToken: string | undefined, log: Logger) {
    const token = siteToken || storedSiteToken(dataDirectory, log);
    if (token.length < SHORT_TOKEN_LENGTH) log.warn('the site token is short enough to guess: use a longer one');
    this.#siteToken = token;
    this.#siteHash = hashToken(token);
    this.#users = new UserTokens(dataDirectory);
  }

  /** Senders must use `Bearer`. A browser repeats a `Basic` password by itself, so another website could make it write. */
  sender(authorization: string | undefined): TokenHolder {
    const token = /^Bearer +(.+)$/i.exec(authorization ?? '')?.[1] ?? '';
    const grant = readJobToken(this.#siteToken, token);
    if (grant && grant.expiresMs > Date.now()) return { user: grant.user, grant };
    const caller = grant ? undefined : this.#identify(token);
    if (caller) return caller;
    const message = grant
      ? `the token of job ${grant.job} has expired: raise slurm-token-days on the nodes, or check the clocks`
      : 'the token is missing, wrong or revoked: set IOFS_TOKEN or --token-file';
    throw new Refusal('unauthorized', message, { 'www-authenticate': 'Bearer realm="iofs"' });
  }

  /**
   * Browsers give the token as the password of `Basic`. A cookie would also be sent to every other port of the host,
   * where on a cluster any user can listen.
   */
  reader(authorization: string | undefined): TokenHolder {
    const [, scheme = '', value = ''] = /^(Bearer|Basic) +(.+)$/i.exec(authorization ?? '') ?? [];
    const pair = Buffer.from(value, 'base64').toString();
    const caller = this.#identify(/^basic$/i.test(scheme) ? pair.slice(pair.indexOf(':') + 1).trim() : value);
    if (caller) return caller;
    const message = 'Sign in with any name, and with your iofs token as the password. Reload to try again.';
    throw new Refusal('unauthorized', message, {
      'www-authenticate': 'Basic realm="iofs: the password is your token"',
    });
  }

  #identify(token: string | undefined): TokenHolder | undefined {
    if (!token) return undefined;
    const hash = hashToken(token);
    if (timingSafeEqual(hash, this.#siteHash)) return {};
    const user = this.#users.userOf(hash);
    return user === undefined ? undefined : { user };
  }
}
