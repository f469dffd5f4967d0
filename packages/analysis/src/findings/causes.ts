/** One cause gives one finding: what follows from it is folded under it. */
import { dirname } from 'node:path';
import { BY_PATH } from '../own-view.ts';
import type { FileSummary } from '../summary.ts';
import { callsOf, sum } from '../usage.ts';
import type { Case, Rule } from './rule.ts';

/** This much of a symptom must lie in the files of its cause. */
const MIN_OVERLAP = 0.7;
/** With more calls than this for each of the cause's, it is a habit of its own. */
const MAX_CALLS_FOR_EACH = 16;

/** A cause in this many files is a matter of their directories, with all else that is made in them. */
const MANY_FILES = 100;

export interface Found {
  rule: Rule;
  found: Case;
}

export interface Cause extends Found {
  symptoms: Found[];
}

/** A database and its journals are one. */
function familyOf({ path }: FileSummary): string {
  return path.replace(/-(journal|wal|shm)$/, '');
}

/** It was more than looked for. */
function isHandled({ calls }: FileSummary): boolean {
  const { count, errors } = callsOf(calls, BY_PATH);
  return count > errors;
}

function explains(cause: Case, { rule, found }: Found): boolean {
  if (!cause.explains?.includes(rule.id) || found.calls > MAX_CALLS_FOR_EACH * cause.calls) return false;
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
  const trips = Math.max(...cases.map((each) => each.trips ?? each.calls));
  return { ...found, seconds: Math.max(found.seconds, Math.min(limit, summed)), trips };
}

/** Two that one change mends, as one. */
export function joined(cause: Cause, other: Cause): Cause {
  const found = widened({ ...cause, symptoms: [other] });
  return { ...cause, found, symptoms: [...cause.symptoms, other, ...other.symptoms] };
}

export function foldSymptoms(all: Found[]): Cause[] {
  const causes = new Set(all.map((each): Cause => ({ ...each, symptoms: [] })));
  // Those that explain the most come first, so that a symptom does not take another from their common cause.
  const reach = ({ found }: Found): number => found.explains?.length ?? 0;
  for (const cause of [...causes].sort((a, b) => reach(b) - reach(a))) {
    if (!causes.has(cause)) continue;
    for (const other of causes) {
      if (other === cause || !explains(cause.found, other)) continue;
      causes.delete(other);
      cause.symptoms.push(other, ...other.symptoms);
    }
  }
  return [...causes].map((cause) => ({ ...cause, found: widened(cause) }));
}
