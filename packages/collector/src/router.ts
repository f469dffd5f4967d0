/** Sends each request to its handler, and turns whatever that throws into an answer. */
import type { IncomingMessage, RequestListener, ServerResponse } from 'node:http';
import FindMyWay from 'find-my-way';
import type { Logger } from 'pino';
import type { Gate } from './access/gate.ts';
import { errorPage } from './pages/layout.ts';
import type { JobPages, Page } from './pages/job-pages.ts';
import { Refusal } from './refusal.ts';
import { ingest, type Intake } from './http/ingest.ts';
import { json, respond, type HttpAnswer } from './http/respond.ts';

const BATCHES_PATH = '/v1/batches';
const LOG_EVERY_MS = 1000;

export interface Routes {
  gate: Gate;
  intake: Intake;
  pages: JobPages;
  loadPages: Record<string, Page>;
  log: Logger;
}

interface Exchange {
  request: IncomingMessage;
  response: ServerResponse;
  /** Whose token it came with, once that is known. For the log. */
  user?: string;
}

interface Route {
  methods: string[];
  handle(exchange: Exchange, query: string, id: string): HttpAnswer | Promise<HttpAnswer>;
}

const reading = (handle: Route['handle']): Route => ({ methods: ['GET', 'HEAD'], handle });

function routeTable({ gate, intake, pages, loadPages }: Routes): Record<string, Route> {
  const { registry } = intake.metrics;
  const table: Record<string, Route> = {
    [BATCHES_PATH]: {
      methods: ['POST'],
      handle: (exchange) => {
        const caller = gate.sender(exchange.request.headers.authorization);
        exchange.user = caller.user;
        return ingest(intake, caller, exchange.response);
      },
    },
    '/healthz': reading(() => json(200, { status: 'ok' })),
    '/metrics': reading(async () => {
      return { status: 200, headers: { 'content-type': registry.contentType }, body: await registry.metrics() };
    }),
  };
  for (const [path, page] of Object.entries({ ...pages.routes(), ...loadPages })) {
    table[path] = reading(({ request }, query, id) => {
      return page(gate.reader(request.headers.authorization), new URLSearchParams(query), id);
    });
  }
  return table;
}

export function createRouter(routes: Routes): RequestListener {
  const { intake, log } = routes;
  const table = routeTable(routes);
  const paths = FindMyWay();
  // It matches by path alone, so that a wrong method gets a 405 and not a 404.
  for (const [path, route] of Object.entries(table)) paths.on('GET', path, () => {}, route);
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

  async function answer(request: IncomingMessage, response: ServerResponse): Promise<HttpAnswer> {
    const exchange: Exchange = { request, response };
    const [path = '', ...query] = (request.url ?? '').split('?');
    const peer = request.socket.remoteAddress;
    const found = paths.find('GET', path);
    const route = found?.store as Route | undefined;
    const isIntake = route === table[BATCHES_PATH];
    try {
      if (!route) {
        throw new Refusal('not-found', `There is nothing here. Jobs are at /jobs, and batches go to ${BATCHES_PATH}.`);
      }
      if (!route.methods.includes(request.method ?? '')) {
        throw new Refusal('wrong-method', `use ${route.methods[0]} here`, { allow: route.methods.join(', ') });
      }
      return await route.handle(exchange, query.join('?'), found?.params['id'] ?? '');
    } catch (error) {
      const expected = error instanceof Refusal;
      const refusal = expected ? error : new Refusal('internal', 'the collector failed: its log has the cause');
      if (isIntake) intake.metrics.countRejected(refusal.code);
      // A browser's first request never has a password, and is not worth a line.
      if (isIntake || request.headers.authorization !== undefined || !expected) {
        report(refusal, { peer, user: exchange.user, err: expected ? undefined : error });
      }
      if (request.headers.accept?.includes('text/html')) return errorPage(refusal, path);
      return json(
        refusal.status,
        { code: refusal.code, cause: refusal.cause, error: refusal.message },
        refusal.headers,
      );
    }
  }

  return (request, response) => void answer(request, response).then((reply) => respond(response, reply));
}
