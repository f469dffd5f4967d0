// Made-up batches of jobs whose rates are easy to predict.
import { createHash } from 'node:crypto';
import { calls, makeBatch } from '../../../delivery/test/support/batches.ts';

export const SCRATCH = { mountPoint: '/scratch', type: 'lustre', network: true, memory: false };

/** A scope that opens and closes one file `opens` times, and reads `mebibytes` from another. */
export function scopeOf({ user, job, opens = 0, mebibytes = 0, latency = 1e-4, mount = '/scratch', file = 'log' }) {
  const operations = {};
  const files = [];
  const process = { pid: 7, command: 'solver', maxSeconds: latency };
  if (opens > 0) {
    Object.assign(operations, { open: calls(opens, latency), release: calls(opens, latency) });
    process.calls = { open: [opens, opens * latency, 0], release: [opens, opens * latency, 0] };
    const shares = [[7, 0, 0, 0, 0, 0, opens]];
    files.push({ path: `${mount}/${file}`, calls: process.calls, maxSeconds: latency, shares });
  }
  if (mebibytes > 0) {
    operations.read = calls(mebibytes, latency, 2 ** 20);
    process.read = { count: mebibytes, bytes: mebibytes * 2 ** 20, seconds: mebibytes * latency };
    files.push({ path: `${mount}/input`, read: process.read, maxSeconds: latency });
  }
  return { mount, user, job, operations, files, processes: [process] };
}

/**
 * An agent of one job. `batch(endMs, rates)` gives its next interval, with `opens` and `mebibytes` a second. Each open
 * comes with a close, so it makes two metadata calls.
 */
export function agentOf(job, { user = 'alice', host = 'n1', seconds = 1, ...more } = {}) {
  const id = createHash('md5')
    .update(JSON.stringify([job, user, host]))
    .digest('hex');
  const agent = { id, user, job, host, engine: 'preload', command: 'solver', tags: { cluster: 'c1' }, ...more };
  let sequence = 0;
  const batch = (endMs, { opens = 0, mebibytes = 0, ...rest } = {}, fields = {}) => {
    const scope = scopeOf({ user, job, opens: opens * seconds, mebibytes: mebibytes * seconds, ...rest });
    const scopes = opens + mebibytes > 0 ? [scope] : [];
    const times = { startMs: endMs - 1000 * seconds, endMs };
    return makeBatch(sequence++, { agent, scopes, ...times, filesystems: [SCRATCH], ...fields });
  };
  /** The batches of `span` seconds that end at `endMs`. */
  const run = (endMs, span, rates) =>
    Array.from({ length: span / seconds }, (_, at) => batch(endMs - 1000 * (span - seconds * (at + 1)), rates));
  return { batch, run };
}
