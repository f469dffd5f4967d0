/** Fetches a job's profile from a site's collectors. Each has only the part that the job's nodes sent to it. */
import { createWriteStream } from 'node:fs';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import type { StoredJob } from '@iofs-ts/collector/jobs/job-index';
import { isJobNamed } from '@iofs-ts/collector/week/listed-jobs';
import { describeError, IofsError } from '@iofs-ts/core/errors';
import { PROFILE_EXTENSION } from '@iofs-ts/core/profile/reader';
import { say } from '@iofs-ts/core/text/say';
import { connect } from '@iofs-ts/delivery/sinks/connection';
import { parseJson } from '@iofs-ts/delivery/sinks/http';

export interface CollectorAccess {
  urls: string[];
  token: string | undefined;
  ca: string | undefined;
}

type Body = AsyncIterable<Buffer> & { text(): Promise<string> };

async function get<Result>(
  url: string,
  path: string,
  { token, ca }: CollectorAccess,
  read: (body: Body) => Promise<Result>,
): Promise<Result> {
  const address = new URL(url + path);
  const pool = connect(address, ca, 1, Number.MAX_SAFE_INTEGER);
  try {
    const headers = { authorization: token && `Bearer ${token}` };
    const { statusCode, body } = await pool.request({
      method: 'GET',
      path: address.pathname + address.search,
      headers,
    });
    if (statusCode === 200) return await read(body);
    if (statusCode === 401) throw new Error('it needs your token, in IOFS_TOKEN or --token-file');
    const { error } = (parseJson(await body.text()) ?? {}) as { error?: unknown };
    throw new Error(typeof error === 'string' ? error : `HTTP ${statusCode}`);
  } catch (error) {
    throw new IofsError('collector-unreadable', `cannot get the job from ${url}: ${describeError(error)}`);
  } finally {
    await pool.destroy();
  }
}

async function partsAt(url: string, job: string, access: CollectorAccess): Promise<(StoredJob & { url: string })[]> {
  const jobs: StoredJob[] = [];
  // The search also finds every longer number that has this one in it.
  for (let page = 1, more = true; more; page++) {
    const text = await get(url, `/v1/jobs?q=${job}&page=${page}`, access, (body) => body.text());
    const listing = (parseJson(text) ?? {}) as { jobs?: StoredJob[]; total?: number };
    if (!Array.isArray(listing.jobs)) throw new IofsError('collector-unreadable', `${url} is no collector`);
    jobs.push(...listing.jobs);
    more = listing.jobs.length > 0 && jobs.length < (listing.total ?? 0);
  }
  return jobs.filter((stored) => isJobNamed(stored, job)).map((stored) => ({ ...stored, url }));
}

/** Returns the files that it has written into `directory`. */
export async function downloadJob(access: CollectorAccess, job: string, directory: string): Promise<string[]> {
  const found = (await Promise.all(access.urls.map((url) => partsAt(url, job, access)))).flat();
  found.sort((a, b) => b.startMs - a.startMs);
  const chosen = found.find(({ cluster }) => cluster && cluster === process.env['SLURM_CLUSTER_NAME']) ?? found[0];
  if (!chosen) throw new IofsError('no-profiles', `your token sees no job ${job} at ${access.urls.join(', ')}`);
  const parts = found.filter(({ user, cluster }) => user === chosen.user && cluster === chosen.cluster);
  if (parts.length < found.length) {
    say(`several jobs are numbered ${job}, and this is that of ${chosen.user} on ${chosen.cluster ?? 'no cluster'}`);
  }
  const files = parts.map((_, index) => join(directory, `${job}-${index}${PROFILE_EXTENSION}`));
  // One at a time, since an array can have thousands of tasks.
  for (const [index, { url, id }] of parts.entries()) {
    const path = `/jobs/${encodeURIComponent(id)}${PROFILE_EXTENSION}`;
    await get(url, path, access, (body) => pipeline(body, createWriteStream(files[index]!)));
  }
  return files;
}
