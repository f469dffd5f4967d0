/** Which fixes the findings call for. */
import type { Finding, Summary } from '@iofs-ts/analysis/summary';
import { FIXES, type FixName } from '@iofs-ts/core/fixes';
import { mergePlans } from '../journal/run-directory.ts';
import type { Evidence, Fix, FixMaker, Skipped } from './fix.ts';
import { gatherWrites, keepOpen, readAhead, skipFsync } from './library.ts';
import { localDisk } from './local-disk.ts';
import { setting } from './setting.ts';

const MAKERS: Record<FixName, FixMaker> = {
  setting,
  'skip-fsync': skipFsync,
  'read-ahead': readAhead,
  'keep-open': keepOpen,
  'gather-writes': gatherWrites,
  'local-disk': localDisk,
};

/** A copy in small blocks is one finding, with the other direction as its symptom. Each has a fix of its own. */
function habitsOf({ findings }: Summary): Finding[] {
  const directions: string[] = ['small-reads', 'small-writes'];
  return findings.flatMap((finding) => {
    const twins = directions.includes(finding.id) ? finding.symptoms.filter(({ id }) => directions.includes(id)) : [];
    return [finding, ...twins.map((twin) => ({ ...finding, ...twin, files: [], sites: undefined }))];
  });
}

/** Each fix is tried once, for the worst finding for which it is safe. */
export function chooseFixes(evidence: Evidence): { fixes: Fix[]; skipped: Skipped[] } {
  const fixes: Fix[] = [];
  const skipped: Skipped[] = [];
  for (const name of Object.keys(MAKERS) as FixName[]) {
    let refusal: Skipped | undefined;
    const isMade = habitsOf(evidence.summary).some((finding) => {
      const made = FIXES[name].includes(finding.id) ? MAKERS[name](finding, evidence) : undefined;
      if (typeof made === 'string') refusal ??= { fix: name, finding: finding.id, reason: made };
      return typeof made === 'object' && fixes.push({ name, finding, ...made });
    });
    if (!isMade && refusal) skipped.push(refusal);
  }
  return { fixes, skipped };
}

/** `parts` has the best first. */
export function together(parts: Fix[]): Fix {
  return {
    name: 'together',
    finding: parts[0]!.finding,
    label: parts.length === 2 ? 'both together' : `all ${parts.length} together`,
    files: [...new Set(parts.flatMap(({ files }) => files))],
    plan: mergePlans(parts.map(({ plan }) => plan ?? {})),
    variables: Object.fromEntries(parts.flatMap(({ variables }) => Object.entries(variables ?? {}))),
    argv: parts.find(({ argv }) => argv)?.argv,
    advice: '',
    parts,
  };
}
