/**
 * Makes an oversized batch fit its reader. The agent caps the number of rows, but long paths or many processes for each
 * file can still add up to more than a reader takes. Names are given up, and counts, bytes and seconds stay exact.
 */
import type { Batch, FileRow, Scope } from '../batch.ts';
import { decodeBatch, encodeBatch } from '../codec.ts';
import { checkDecodable, type DecodeLimits, MsgpackError } from './msgpack.ts';

/** The fraction of each list that keeps its names, in the order in which they are tried. */
const FRACTIONS = [1 / 2, 1 / 4, 1 / 16, 1 / 256, 0];

function isTooLarge(encoded: Buffer, limits: DecodeLimits): boolean {
  if (encoded.length <= limits.containers) return false;
  try {
    checkDecodable(encoded, limits);
    return false;
  } catch (error) {
    return error instanceof MsgpackError && error.code === 'too-large';
  }
}

function secondsOf({ read, write, calls = {} }: FileRow): number {
  return Object.values(calls).reduce((sum, [, seconds]) => sum + seconds, (read?.seconds ?? 0) + (write?.seconds ?? 0));
}

function firstOf<Row>(rows: Row[] | undefined, fraction: number): Row[] | undefined {
  return rows?.slice(0, Math.floor(rows.length * fraction));
}

/** All but the weightiest rows become "other" rows, of which a list may have several. */
function unname<Row>(rows: Row[], fraction: number, weight: (row: Row) => number, blanks: Partial<Row>): Row[] {
  const heaviestFirst = rows.toSorted((a, b) => weight(b) - weight(a));
  const named = new Set(firstOf(heaviestFirst, fraction));
  return rows.map((row) => (named.has(row) ? row : { ...row, ...blanks }));
}

function withFewerNames(batch: Batch, fraction: number): Batch {
  const { layers, sites, mappings } = batch;
  const shrinkScope = (scope: Scope): Scope => ({
    ...scope,
    files: unname(scope.files, fraction, secondsOf, { path: null, shares: undefined }),
    renames: firstOf(scope.renames, fraction),
  });
  return {
    ...batch,
    scopes: batch.scopes.map(shrinkScope),
    layers: layers && unname(layers, fraction, (row) => row.seconds, { path: null, dataset: undefined }),
    sites: sites && unname(sites, fraction, (row) => row.seconds, { path: null, stack: [] }),
    mappings: mappings && unname(mappings, fraction, (row) => row.bytes, { path: null }),
    stripes: firstOf(batch.stripes, fraction),
  };
}

/** The same bytes if they are within the limits, as nearly all are. */
export function shrinkToFit(encoded: Buffer, limits: DecodeLimits): Buffer {
  if (!isTooLarge(encoded, limits)) return encoded;
  const batch = decodeBatch(encoded);
  for (const fraction of FRACTIONS) {
    const smaller = encodeBatch(withFewerNames(batch, fraction));
    if (!isTooLarge(smaller, limits)) return smaller;
  }
  // Even rows without names are too many. The totals of each operation remain.
  const { version, agent, sequence, startMs, endMs, health, model, closing, unseen } = batch;
  const scopes = batch.scopes.map((scope) => ({ ...scope, files: [], processes: [], renames: undefined }));
  return encodeBatch({ version, agent, sequence, startMs, endMs, health, model, closing, unseen, scopes });
}
