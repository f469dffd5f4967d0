/** Sends each request to its handler, and turns whatever that throws into an answer. */
import type { IncomingMessage, RequestListener, ServerResponse } from 'node:http';
import type { Logger } from 'pino';
import type { Gate } from '../access/gate.ts';
import { errorPage } from '../pages/layout.ts';
import type { JobPages } from '../pages/job-pages.ts';
import { Refusal } from '../refusal.ts';
import { ingest, type Intake } from './ingest.ts';
import { json, respond, type Reply } from './respond.ts';

const BATCHES_PATH = '/v1/batches';
const LOG_EVERY_MS = 1000;

export interface Routes {
  gate: Gate;
  intake: Intake;
  pages: JobPages;
  log: Logger;
}

function allow(request: IncomingMessage, ...methods: string[]): void {
  if (!methods.includes(request.method ?? '')) {
    throw new Refusal('wrong-method', `use ${methods[0]} here`, { allow: methods.join(', ') });
  }
}

export function createRouter({ gate, intake, pages, log }: Routes): RequestListener {
  const logged = new Map<string, { atMs: number; skipped: number }>();

  /** One line a second for each reason: a misconfigured fleet must not fill the disk with its log. */
  function report(refusal: Refusal, details: object): void {
    const last = logged.get(refusal.code);
    if (last && performance.now() - last.atMs < LOG_EVERY_MS) {
      last.skipped++;
      return;
    }
    log.warn({ reason: refusal.code, status: refusal.status, ...details, skipped: last?.skipped }, refusal.message);
    logged.set(refusal.code, { atMs: performance.now(), skipped: 0 });
  }

  async function read(request: IncomingMessage, path: string, query: string): Promise<Reply> {
    const page = pages.find(path);
    if (!page && path !== '/healthz' && path !== '/metrics') {
      throw new Refusal('not-found', `There is nothing here. Jobs are at /jobs, and batches go to ${BATCHES_PATH}.`);
    }
    allow(request, 'GET', 'HEAD');
    if (page) return page(gate.reader(request.headers.authorization), new URLSearchParams(query));
    if (path === '/healthz') return json(200, { status: 'ok' });
    const { registry } = intake.metrics;
    return { status: 200, headers: { 'content-type': registry.contentType }, body: await registry.metrics() };
  }

  async function answer(request: IncomingMessage, response: ServerResponse): Promise<Reply> {
    const [path = '', ...query] = (request.url ?? '').split('?');
    const peer = request.socket.remoteAddress;
    let user: string | undefined;
    try {
      if (path !== BATCHES_PATH) return await read(request, path, query.join('?'));
      allow(request, 'POST');
      const caller = gate.sender(request.headers.authorization);
      user = caller.user;
      return await ingest(intake, caller, response);
    } catch (error) {
      const expected = error instanceof Refusal;
      const refusal = expected ? error : new Refusal('internal', 'the collector failed: its log has the cause');
      if (path === BATCHES_PATH) intake.metrics.countRejected(refusal.code);
      // A browser's first request never has a password, and is not worth a line.
      if (path === BATCHES_PATH || request.headers.authorization !== undefined || !expected) {
        report(refusal, { peer, user, err: expected ? undefined : error });
      }
      if (request.headers.accept?.includes('text/html')) return errorPage(refusal);
      return json(refusal.status, { code: refusal.code, error: refusal.message }, refusal.headers);
    }
  }

  return (request, response) => void answer(request, response).then((reply) => respond(response, reply));
}
