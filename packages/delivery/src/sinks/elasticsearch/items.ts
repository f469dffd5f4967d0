/** What `_bulk` says of each document. A 200 can hide items that failed. */
import { typeOf } from '../../points/documents.ts';
import { parseJson, type HttpReply } from '../http.ts';
import { SinkError } from '../sink.ts';

export interface ItemResult {
  status?: number;
  error?: { type?: string; reason?: string };
}

export type ItemOutcome = 'stored' | 'retry' | 'hold' | 'reject';

const UNPARSED = /^(mapper_parsing|document_parsing|not_x_content)_exception$/;
const MISFIT = /field \[([^\]]+)\] of type \[(\w+)\]/;
const ABOUT_THE_MAPPING = /mapping|mapper|limit of/i;

/** The result for each document, or an empty list if all were stored. */
export function itemResults(reply: HttpReply, count: number): ItemResult[] {
  const bulk = parseJson(reply.text) as { errors?: boolean; items?: { create?: ItemResult }[] } | null | undefined;
  if (bulk?.errors === false) return [];
  if (!Array.isArray(bulk?.items) || bulk.items.length !== count) {
    throw new SinkError('hold', 'its answer is not that of Elasticsearch; check --es-server and --es-port');
  }
  return bulk.items.map((item) => item.create ?? {});
}

/** Whether the server failed only at parsing the document, which shows that rights and index are in order. */
export function isUnparsed({ error }: ItemResult): boolean {
  return UNPARSED.test(error?.type ?? '');
}

/** A document that is sent again has the same id, so a conflict means that it is stored. */
function isStored({ status = 500 }: ItemResult): boolean {
  return status < 300 || status === 409;
}

/**
 * A missing pipeline, an alias with no write index and a field of the wrong type all answer 400, as a bad document
 * does. So a document is given up only on evidence that the fault is its own.
 */
function isAtFault(result: ItemResult, othersStored: boolean): boolean {
  if (result.status !== 400 || !isUnparsed(result)) return false;
  const reason = result.error?.reason ?? '';
  const [, field, type] = MISFIT.exec(reason) ?? [];
  if (field === undefined) return othersStored && !ABOUT_THE_MAPPING.test(reason);
  // A count beyond 2^63 is the only value that our own types refuse.
  return type === 'long' && typeOf(field) === 'long';
}

export function outcomesOf(results: ItemResult[]): ItemOutcome[] {
  const othersStored = results.some(isStored);
  return results.map((result) => {
    const { status = 500 } = result;
    if (isStored(result)) return 'stored';
    if (status === 429 || status >= 500) return 'retry';
    return isAtFault(result, othersStored) ? 'reject' : 'hold';
  });
}
