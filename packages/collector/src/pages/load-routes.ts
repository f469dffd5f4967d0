/** The three views of who is loading the filesystems. A user's token shows that user's rows only. */
import { json } from '../http/respond.ts';
import { jobMetrics } from '../load/prometheus.ts';
import { MEASURE_NAMES } from '../load/standings.ts';
import { type LoadQuery, type LoadSource, siteLoad } from '../load/view.ts';
import { Refusal } from '../refusal.ts';
import type { Page } from './job-pages.ts';
import { PRIVATE_HEADERS } from './layout.ts';
import { loadPage, ROWS_OF_EACH, ROWS_OF_ONE } from './load-page.ts';

function queryOf(user: string | undefined, query: URLSearchParams, usualLimit: number): LoadQuery {
  const by = MEASURE_NAMES.find((name) => name === (query.get('by') ?? 'metadata'));
  if (!by) throw new Refusal('malformed', `\`by\` must be one of ${MEASURE_NAMES.join(', ')}.`);
  const limit = query.get('limit');
  if (limit !== null && !/^[1-9]\d*$/.test(limit)) throw new Refusal('malformed', '`limit` must be a number from 1.');
  const filesystem = query.get('filesystem')?.replace(/(?<=.)\/$/, '');
  return { user, by, limit: Number(limit ?? usualLimit), filesystem };
}

export function loadRoutes(source: LoadSource, publicUrl: () => string): Record<string, Page> {
  return {
    '/': async ({ user }, parameters) => {
      const query = queryOf(user, parameters, parameters.has('filesystem') ? ROWS_OF_ONE : ROWS_OF_EACH);
      return loadPage(await siteLoad(source, query, Date.now()), query.filesystem);
    },
    '/v1/load': async ({ user }, parameters) =>
      json(200, await siteLoad(source, queryOf(user, parameters, Infinity), Date.now()), PRIVATE_HEADERS),
    '/metrics/jobs': async ({ user }) => {
      const registry = await jobMetrics(source, user, publicUrl(), Date.now());
      const headers = { ...PRIVATE_HEADERS, 'content-type': registry.contentType };
      return { status: 200, headers, body: await registry.metrics() };
    },
  };
}
