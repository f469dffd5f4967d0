/** `/jobs`, `/week`, and each job's report and profile. A user's token shows that user's jobs only. */
import { createReadStream } from 'node:fs';
import { PROFILE_EXTENSION } from '@iofs-ts/core/profile/reader';
import type { Logger } from 'pino';
import type { TokenHolder } from '../access/gate.ts';
import { json, type HttpAnswer } from '../http/respond.ts';
import type { StoredJob } from '../jobs/job-index.ts';
import { profilePath, type KeptJobs } from '../jobs/store.ts';
import { Refusal } from '../refusal.ts';
import type { JobJudge } from '../week/judge.ts';
import { listedJob } from '../week/listed-jobs.ts';
import { jobListPage, listingOf, type Listing } from './job-list.ts';
import { pageHeaders, PRIVATE_HEADERS } from './layout.ts';
import { Renderer } from './renderer.ts';
import { weekOf, weekPage, type Week } from './week.ts';

const JOB_PATH = '/jobs/:id(^[0-9a-f]{32})';
/** The sandbox gives a report an origin of its own, so that its script could not read other jobs even if it tried. */
const REPORT_POLICY = "script-src 'unsafe-inline'; form-action 'none'; sandbox allow-scripts allow-downloads";

export type Page = (caller: TokenHolder, query: URLSearchParams, id: string) => HttpAnswer | Promise<HttpAnswer>;

const maySee = ({ user }: TokenHolder, job: StoredJob): boolean => user === undefined || user === job.user;
const redirect = (location: string): HttpAnswer => ({ status: 302, headers: { location }, body: '' });

export interface JobSource {
  store: KeptJobs;
  judge: JobJudge;
  /** False where jobs are kept for the week's view only. */
  listed: boolean;
}

function notKept(): Refusal {
  return new Refusal(
    'not-found',
    'This collector forwards to a database and keeps no list of jobs. --keep-jobs changes that.',
  );
}

export class JobPages {
  readonly #source: JobSource | undefined;
  readonly #renderer: Renderer;

  constructor(source: JobSource | undefined, log: Logger) {
    this.#source = source;
    this.#renderer = new Renderer(source?.listed ? 'jobs' : 'week', log);
  }

  /** By path, in the router's notation. */
  routes(): Record<string, Page> {
    return {
      '/jobs/': () => redirect('../jobs'),
      '/jobs': async (caller, query) => jobListPage(await this.#listing(caller, query)),
      '/v1/jobs': async (caller, query) => json(200, await this.#listing(caller, query), PRIVATE_HEADERS),
      '/week/': () => redirect('../week'),
      '/week': async (caller) => weekPage(await this.#week(caller)),
      '/v1/week': async (caller) => json(200, await this.#week(caller), PRIVATE_HEADERS),
      [JOB_PATH]: (caller, _, id) => this.#report(caller, id),
      [JOB_PATH + PROFILE_EXTENSION]: (caller, _, id) => this.#download(caller, id),
    };
  }

  close(): void {
    this.#renderer.close();
  }

  get #store(): KeptJobs {
    if (this.#source) return this.#source.store;
    throw notKept();
  }

  async #listing(caller: TokenHolder, query: URLSearchParams): Promise<Listing> {
    if (!this.#source?.listed) throw notKept();
    const { store, judge } = this.#source;
    const visible = (): StoredJob[] => [...store.jobs.values()].filter((job) => maySee(caller, job));
    await judge.catchUp(visible());
    const rows = visible().map((job) => listedJob(job, judge.ledger.of(job)));
    return listingOf(rows, query, caller.user);
  }

  #week({ user }: TokenHolder): Promise<Week> {
    if (this.#source) return weekOf(this.#source.store, this.#source.judge, user);
    throw new Refusal('not-found', 'This collector runs with --no-keep-jobs, and so judges no jobs.');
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
