/**
 * A token for one SLURM job: a grant, signed with the site's token. A node makes one without asking the collector, and
 * a collector checks it without having stored it. It reads `iofs_job1.GRANT.SIGNATURE`, where 1 is the format's version.
 */
import { createHmac, timingSafeEqual } from 'node:crypto';

const PREFIX = 'iofs_job1.';

/** Whose batches the token may send, and until when. */
export interface JobGrant {
  user: string;
  job: string;
  cluster: string;
  /** In milliseconds since the epoch. */
  expiresMs: number;
}

function signatureOf(siteToken: string, signed: string): string {
  return createHmac('sha256', siteToken).update(signed).digest('base64url');
}

export function signJobToken(siteToken: string, { user, job, cluster, expiresMs }: JobGrant): string {
  const signed = PREFIX + Buffer.from(JSON.stringify([user, job, cluster, expiresMs])).toString('base64url');
  return `${signed}.${signatureOf(siteToken, signed)}`;
}

/** The grant in a token that was signed with `siteToken`, even if it has expired. Nothing is decoded before that is sure. */
export function readJobToken(siteToken: string, token: string): JobGrant | undefined {
  if (!token.startsWith(PREFIX)) return undefined;
  const dot = token.lastIndexOf('.');
  const signed = token.slice(0, dot);
  const [given, expected] = [Buffer.from(token.slice(dot + 1)), Buffer.from(signatureOf(siteToken, signed))];
  if (given.length !== expected.length || !timingSafeEqual(given, expected)) return undefined;
  const text = Buffer.from(signed.slice(PREFIX.length), 'base64url').toString();
  const [user, job, cluster, expiresMs] = JSON.parse(text) as [string, string, string, number];
  return { user, job, cluster, expiresMs };
}
