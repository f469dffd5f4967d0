/** Gives the index our field types, however it comes to be made, and tells where it has harmful ones. */
import { isFraction, MAPPINGS, typeOf } from '../../points/documents.ts';
import { parseJson, type HttpRequest } from '../http.ts';

interface IndexMapping {
  mappings?: { properties?: Record<string, { type?: string }> };
}

function put(path: string, body: object): HttpRequest {
  return { method: 'PUT', path, body: JSON.stringify(body), type: 'application/json' };
}

/**
 * A template, for indexes that the server makes itself after a deletion or at a rollover. It is of the older
 * kind, because that gives way to every template of the site's, where a composable one would displace them or clash.
 */
export function putTemplate(index: string): HttpRequest {
  const template = { index_patterns: [index, `${index}-0*`], order: -1, mappings: MAPPINGS };
  return put(`/_template/${encodeURIComponent(`iofs-types-${index}`)}?create=true`, template);
}

export function putIndex(index: string): HttpRequest {
  return put(`/${encodeURIComponent(index)}`, { mappings: MAPPINGS });
}

/** The server only ever adds fields. If one has another type already, it changes nothing. */
export function putMapping(index: string): HttpRequest {
  return put(`/${encodeURIComponent(index)}/_mapping`, MAPPINGS);
}

export function getMapping(index: string): HttpRequest {
  return { method: 'GET', path: `/${encodeURIComponent(index)}/_mapping` };
}

function isHarmful(field: string, type: string): boolean {
  const ours = typeOf(field);
  if (ours === undefined || ours === 'nested') return false;
  if (/^(object|nested|byte|short|integer)$/.test(type)) return field !== 'time' || type !== 'integer';
  return type === 'long' && (ours === 'keyword' || isFraction(field));
}

/** The first field that would cut or refuse our values, in the answer to `getMapping`. */
export function harmfulField(text: string): string | undefined {
  const indexes = Object.entries((parseJson(text) ?? {}) as Record<string, IndexMapping | null>);
  // Behind an alias or a data stream, the last by name is the one that is written to.
  const [index, newest] = indexes.toSorted(([a], [b]) => (a < b ? -1 : 1)).at(-1) ?? [];
  for (const [field, { type = 'object' }] of Object.entries(newest?.mappings?.properties ?? {})) {
    if (isHarmful(field, type)) return `${index} has ${field} as ${type}, where it must be ${typeOf(field)}`;
  }
  return undefined;
}
