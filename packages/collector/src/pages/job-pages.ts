/** `/jobs`, and each job's report and profile. A user's token shows that user's jobs only. */
import { createReadStream } from 'node:fs';
import { PROFILE_EXTENSION } from '@iofs-ts/core/profile/reader';
import type { Logger } from 'pino';
import type { TokenHolder } from '../access/gate.ts';
import { json, type HttpAnswer } from '../http/respond.ts';
import type { StoredJob } from '../jobs/job-index.ts';
import { profilePath, type JobStore } from '../jobs/store.ts';
import { Refusal } from '../refusal.ts';
import { jobListPage, JOBS_PER_PAGE, type Listing } from './job-list.ts';
import { pageHeaders, PRIVATE_HEADERS } from './layout.ts';
import { Renderer } from './renderer.ts';

const JOB_PATH = '/jobs/:id(^[0-9a-f]{32})';
/** The sandbox gives a report an origin of its own, so that its script could not read other jobs even if it tried. */
const REPORT_POLICY = "script-src 'unsafe-inline'; form-action 'none'; sandbox allow-scripts allow-downloads";

export type Page = (caller: TokenHolder, query: URLSearchParams, id: string) => HttpAnswer | Promise<HttpAnswer>;

const maySee = ({ user }: TokenHolder, job: StoredJob): boolean => user === undefined || user === job.user;
const redirect = (location: string): HttpAnswer => ({ status: 302, headers: { location }, body: '' });

export class JobPages {
  readonly #jobStore: JobStore | undefined;
  readonly #renderer: Renderer;

  constructor(store: JobStore | undefined, log: Logger) {
    this.#jobStore = store;
    this.#renderer = new Renderer(log);
  }

  /** By path, in the router's notation. */
  routes(): Record<string, Page> {
    return {
      '/': () => redirect('jobs'),
      '/jobs/': () => redirect('../jobs'),
      '/jobs': (caller, query) => jobListPage(this.#listing(caller, query)),
      '/v1/jobs': (caller, query) => json(200, this.#listing(caller, query), PRIVATE_HEADERS),
      [JOB_PATH]: (caller, _, id) => this.#report(caller, id),
      [JOB_PATH + PROFILE_EXTENSION]: (caller, _, id) => this.#download(caller, id),
    };
  }

  close(): void {
    this.#renderer.close();
  }

  get #store(): JobStore {
    if (this.#jobStore) return this.#jobStore;
    throw new Refusal(
      'not-found',
      'This collector forwards to a database and keeps no jobs. --keep-jobs changes that.',
    );
  }

  #listing(caller: TokenHolder, query: URLSearchParams): Listing {
    const search = (query.get('q') ?? '').trim();
    const wanted = search.toLowerCase();
    const matches = ({ job, command, user, firstHost, cluster }: StoredJob): boolean =>
      !wanted || [job, command, user, firstHost, cluster].some((text) => text?.toLowerCase().includes(wanted));
    const found = [...this.#store.jobs.values()].filter((job) => maySee(caller, job) && matches(job));
    found.sort((a, b) => b.startMs - a.startMs);
    const page = Math.max(1, Math.floor(Number(query.get('page'))) || 1);
    const jobs = found.slice((page - 1) * JOBS_PER_PAGE, page * JOBS_PER_PAGE);
    return { jobs, total: found.length, page, search, user: caller.user };
  }

  /** Somebody else's job looks the same as one that does not exist. */
  #job(caller: TokenHolder, id: string): StoredJob {
    const job = this.#store.jobs.get(id);
    if (job && maySee(caller, job)) return job;
    throw new Refusal('not-found', 'You have no such job. It may be older than this collector keeps them.');
  }

  async #report(caller: TokenHolder, id: string): Promise<HttpAnswer> {
    const profile = profilePath(this.#store.directory, this.#job(caller, id).id);
    return {
      status: 200,
      headers: pageHeaders(REPORT_POLICY),
      body: await this.#renderer.render(profile, caller.user),
    };
  }

  #download(caller: TokenHolder, id: string): HttpAnswer {
    const job = this.#job(caller, id);
    const headers = {
      ...PRIVATE_HEADERS,
      'content-type': 'application/octet-stream',
      'content-disposition': `attachment; filename="${job.id}${PROFILE_EXTENSION}"`,
    };
    const body = createReadStream(profilePath(this.#store.directory, job.id), { end: job.bytes - 1 });
    return { status: 200, headers, body };
  }
}
