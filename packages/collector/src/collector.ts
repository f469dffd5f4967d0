/** Puts the collector together: socket, gate, validation, spool, sinks and pages. */
import { join } from 'node:path';
import { makeDirectoriesSync } from '@iofs-ts/core/directories';
import { describeError, errorCode, IofsError } from '@iofs-ts/core/errors';
import { openOutbox, type OutboxStatus } from '@iofs-ts/delivery/outbox';
import { InfluxSink } from '@iofs-ts/delivery/sinks/influx';
import type { Sink } from '@iofs-ts/delivery/sinks/sink';
import type { Logger } from 'pino';
import { Gate } from './access/gate.ts';
import { startHeartbeat } from './heartbeat.ts';
import { BodyBudget } from './http/body.ts';
import { HttpListener, reachableAt, type Address, type TlsFiles } from './http/listener.ts';
import { RecentJobs } from './jobs/recent.ts';
import type { Retention } from './jobs/retention.ts';
import { jobsDirectory, JobStore } from './jobs/store.ts';
import { TIMEOUTS, type Timeouts } from './limits.ts';
import { LoadModel } from './load/model.ts';
import { lockDirectory } from './lock.ts';
import { Metrics } from './metrics.ts';
import { JobPages } from './pages/job-pages.ts';
import { loadRoutes } from './pages/load-routes.ts';
import { createRouter } from './router.ts';
import { JobJudge } from './week/judge.ts';

const FINISH_REQUESTS_MS = 3000;

export interface CollectorOptions {
  address: Address;
  dataDirectory: string;
  /** Without one, the token in the data directory is used, and made if need be. */
  token?: string;
  tls?: TlsFiles;
  /** Where users reach the collector, with no slash at its end. It is for the links in alerts. */
  publicUrl?: string;
  sinks: Sink[];
  spoolBytes: number;
  /** Set to keep a profile of each job. */
  retention?: Retention;
  /** Without `retention`: set to keep the jobs that run, and those that the week's view links to. */
  recentRetention?: Retention;
  timeouts?: Timeouts;
  log: Logger;
}

export interface Collector {
  url: string;
  reloadTls(): void;
  /** Finishes the requests under way, then forwards for up to `drainMs`. What is left stays in the spool. */
  close(drainMs: number): Promise<OutboxStatus>;
}

async function serve(options: CollectorOptions, listener: HttpListener): Promise<Collector> {
  const { dataDirectory, retention, recentRetention, spoolBytes, log, timeouts = TIMEOUTS } = options;
  const gate = new Gate(dataDirectory, options.token, log);
  const store = retention && new JobStore(jobsDirectory(dataDirectory), retention, log);
  const sinks = store ? [...options.sinks, store] : options.sinks;
  const directory = join(dataDirectory, 'spool');
  const outbox = await openOutbox({ directory, maxBytes: spoolBytes, role: 'collector', sinks, log });
  const recent = !store && recentRetention ? new RecentJobs(dataDirectory, recentRetention, log) : undefined;
  const kept = store ?? recent;
  const source = kept && { store: kept, judge: new JobJudge(dataDirectory, kept, !store, log), listed: !recent };
  const budget = new BodyBudget();
  const metrics = new Metrics({
    status: () => outbox.status(),
    spoolLimitBytes: spoolBytes,
    connections: () => listener.connections,
    bufferedBytes: () => budget.bytes,
    jobs: () => store?.jobs.size ?? 0,
    jobBytes: () => store?.bytes ?? 0,
  });
  const pages = new JobPages(source, log);
  const load = new LoadModel();
  const hasReport = (id: string): boolean => kept?.jobs.has(id) ?? false;
  const loadPages = loadRoutes({ model: load, hasReport, log }, () => options.publicUrl ?? reachableAt(url));
  const intake = { outbox, recent, budget, metrics, load, stallMs: timeouts.stallMs };
  const router = createRouter({ gate, intake, pages, loadPages, log });
  const reloadTls = (): void => {
    try {
      listener.reloadTls();
      if (options.tls) log.info('reloaded the certificate');
    } catch (error) {
      log.warn(`the old certificate stays: ${describeError(error)}`);
    }
  };
  const stop = async (drainMs: number): Promise<OutboxStatus> => {
    pages.close();
    await listener.close(FINISH_REQUESTS_MS);
    await Promise.all([source?.judge.close(), recent?.close()]);
    return outbox.close(drainMs);
  };

  await store?.tidy();
  const onError = (error: Error): void => log.warn(`cannot accept a connection: ${describeError(error)}`);
  const url: string = await listener.listen(options.address, router, onError).catch(async (error: unknown) => {
    await stop(0);
    throw error;
  });
  const influx = sinks.find((sink) => sink instanceof InfluxSink);
  const stopHeartbeat = influx && startHeartbeat(influx, url.split(':').at(-1)!, metrics, () => outbox.status());
  const close = (drainMs: number): Promise<OutboxStatus> => {
    stopHeartbeat?.();
    return stop(drainMs);
  };
  return { url, reloadTls, close };
}

export async function startCollector(options: CollectorOptions): Promise<Collector> {
  const { dataDirectory } = options;
  const listener = new HttpListener(options.tls, options.timeouts ?? TIMEOUTS);
  let unlock: (() => void) | undefined;
  try {
    makeDirectoriesSync(dataDirectory, 0o700);
    unlock = await lockDirectory(dataDirectory);
    const collector = await serve(options, listener);
    return { ...collector, close: (drainMs) => collector.close(drainMs).finally(unlock) };
  } catch (error) {
    unlock?.();
    if (error instanceof IofsError || errorCode(error) === undefined) throw error;
    const message = `cannot keep data in ${dataDirectory}: ${describeError(error)}; choose another --data-dir`;
    throw new IofsError('data-dir-unusable', message, { cause: error });
  }
}
