/** One cause gives one finding: what follows from it is folded under it. */
import { dirname } from 'node:path';
import type { FileSummary } from '../summary.ts';
import { BY_PATH, callsOf, sum } from '../summary/activity.ts';
import { serverCallsOf } from './projection.ts';
import type { Case, Rule } from './rule.ts';
import { unionOf } from './server-requests.ts';

/** The part of a symptom's blame that must lie in the files of its cause. */
const MIN_OVERLAP = 0.7;
/** A finding with more calls than this for each call of a cause is a habit of its own, and no symptom. */
const MAX_CALLS_FOR_EACH = 16;

/** A cause that is spread over this many files also explains symptoms on the other files of their directories. */
const MANY_FILES = 100;

export interface Found {
  rule: Rule;
  found: Case;
}

export interface Cause extends Found {
  symptoms: Found[];
}

/** An SQLite database and its journals count as one file. */
function familyOf({ path }: FileSummary): string {
  return path.replace(/-(journal|wal|shm)$/, '');
}

/** At least one call that names this path succeeded. */
function isHandled({ calls }: FileSummary): boolean {
  const { count, errors } = callsOf(calls, BY_PATH);
  return count > errors;
}

function symptomIdsOf({ rule, found }: Found): readonly string[] {
  return found.leavesSymptoms ? [] : rule.explains;
}

function explains(first: Found, { rule, found }: Found): boolean {
  const cause = first.found;
  if (!symptomIdsOf(first).includes(rule.id) || found.calls > MAX_CALLS_FOR_EACH * cause.calls) return false;
  const blamed = cause.files.filter((file) => cause.blame(file) > 0);
  const own = new Set(blamed.flatMap((file) => [familyOf(file), dirname(file.path)]));
  const near = (file: FileSummary): boolean =>
    own.has(familyOf(file)) || (blamed.length >= MANY_FILES && own.has(dirname(file.path)) && isHandled(file));
  return sum(found.files.filter(near), found.blame) >= MIN_OVERLAP * sum(found.files, found.blame);
}

/** The time of a cause with that of its symptoms. They may count the same calls, so their files' time is the limit. */
function widened({ found, symptoms }: Cause): Case {
  if (symptoms.length === 0) return found;
  const cases = [found, ...symptoms.map((symptom) => symptom.found)];
  const files = new Set(cases.flatMap((each) => each.files.filter((file) => each.blame(file) > 0)));
  const limit = sum(files, (file) => file.seconds);
  const summed = sum(cases, (each) => each.seconds);
  const serverCalls = unionOf(cases.map(serverCallsOf));
  const seconds = Math.max(found.seconds, Math.min(limit, summed));
  // The symptoms go with their cause, so as much of their time is sure to go.
  const spareSeconds = found.spareSeconds && (found.spareSeconds * seconds) / found.seconds;
  return { ...found, seconds, spareSeconds, serverCalls };
}

/** Merges two findings that the same change mends. */
export function joined(cause: Cause, other: Cause): Cause {
  const found = widened({ ...cause, symptoms: [other] });
  return { ...cause, found, symptoms: [...cause.symptoms, other, ...other.symptoms] };
}

export function foldSymptoms(all: Found[]): Cause[] {
  const causes = new Set(all.map((each): Cause => ({ ...each, symptoms: [] })));
  // Those that explain the most come first, so that a symptom does not take another from their common cause.
  const reach = (each: Found): number => symptomIdsOf(each).length;
  for (const cause of [...causes].sort((a, b) => reach(b) - reach(a))) {
    if (!causes.has(cause)) continue;
    for (const other of causes) {
      if (other === cause || !explains(cause, other)) continue;
      causes.delete(other);
      cause.symptoms.push(other, ...other.symptoms);
    }
  }
  return [...causes].map((cause) => ({ ...cause, found: widened(cause) }));
}
