/** The four fixes that libiofs-fixes.so applies, and what the profile must show of a file for each to be safe. */
import { basename, dirname } from 'node:path';
import { nameFiles } from '@iofs-ts/analysis/format/names';
import type { FileSummary, Finding } from '@iofs-ts/analysis/summary';
import type { OperationName } from '@iofs-ts/core/operations';
import { type ByteString, toBytes } from '@iofs-ts/linux/calls';
import { canonical, shown } from '../files.ts';
import type { Plan } from '../journal/run-directory.ts';
import type { Evidence, FixMaker } from './fix.ts';

/** A finding names only its worst files. Any other has the habit too from this many calls on. */
const LEAST_SMALL_CALLS = 100;
const LEAST_OPENS = 20;

/** Returns why a fix is not safe for the file, as the rest of a sentence about it. */
type Objection = (file: FileSummary, evidence: Evidence) => string | undefined;

/** As the kernel names it, also where the run has removed it again. */
export function resolved(path: string): ByteString {
  const bytes = toBytes(path);
  return canonical(bytes) ?? `${canonical(dirname(bytes)) ?? dirname(bytes)}/${basename(bytes)}`;
}

function countOf({ calls }: FileSummary, ...names: OperationName[]): number {
  return names.reduce((sum, name) => sum + (calls[name]?.count ?? 0) - (calls[name]?.errors ?? 0), 0);
}

const isShared: Objection = ({ processCount }) =>
  processCount > 1 ? `is used by ${processCount} processes` : undefined;
const isLocked: Objection = ({ calls }) => (calls.lock || calls.flock ? 'is locked' : undefined);
const isMoved: Objection = (file) => (countOf(file, 'rename', 'unlink') > 0 ? 'is renamed or removed' : undefined);
const isMapped: Objection = ({ path }, { summary }) =>
  summary.mappings?.some((mapping) => mapping.path === path) ? 'is mapped into memory' : undefined;
const isWritten: Objection = ({ path, write }, { written }) =>
  write.count > 0 || written.has(resolved(path)) ? 'is also written' : undefined;

interface FileFix {
  list: keyof Plan;
  options: string[];
  hasHabit: (file: FileSummary) => boolean;
  objections: Objection[];
  label: (files: string) => string;
}

function candidates(finding: Finding, { summary }: Evidence, hasHabit: FileFix['hasHabit']): FileSummary[] {
  const rows = summary.files.filter((file) => !file.other && (finding.files.includes(file.path) || hasHabit(file)));
  return rows.toSorted((a, b) => Number(finding.files.includes(b.path)) - Number(finding.files.includes(a.path)));
}

function forFiles({ list, options, hasHabit, objections, label }: FileFix): FixMaker {
  return (finding, evidence) => {
    const objectionTo = (file: FileSummary): string | undefined =>
      objections.map((objection) => objection(file, evidence)).find(Boolean);
    const rows = candidates(finding, evidence, hasHabit);
    const safe = rows.filter((file) => !objectionTo(file));
    const [worst] = rows;
    if (!worst) return 'the profile does not name the files';
    const reachesFinding = safe.includes(worst) || safe.some(({ path }) => finding.files.includes(path));
    if (!reachesFinding) return `${shown(toBytes(worst.path))} ${objectionTo(worst)}`;
    const files = safe.map(({ path }) => path);
    const plan = { options: ['hold', ...options], [list]: files.map(resolved) };
    return { label: label(nameFiles(safe)), files, plan, savesCalls: true, advice: finding.advice };
  };
}

export const readAhead = forFiles({
  list: 'readAhead',
  options: [],
  hasHabit: ({ read }) => read.small >= LEAST_SMALL_CALLS,
  objections: [isWritten],
  label: (files) => `read ${files} ahead`,
});

export const keepOpen = forFiles({
  list: 'keepOpen',
  options: ['keep-open'],
  hasHabit: (file) => countOf(file, 'open', 'create') >= LEAST_OPENS,
  objections: [isShared, isLocked, isMoved, isMapped],
  label: (files) => `keep ${files} open`,
});

export const gatherWrites = forFiles({
  list: 'gatherWrites',
  options: [],
  hasHabit: ({ write }) => write.small >= LEAST_SMALL_CALLS,
  objections: [isShared, isLocked, isMapped],
  label: (files) => `gather writes to ${files}`,
});

/** On all files: a commit also syncs journals, temporary names and directories. All processes share this node's cache. */
export const skipFsync: FixMaker = (finding) => ({
  label: 'skip fsync',
  files: finding.files,
  plan: { options: ['skip-fsync'] },
  savesCalls: true,
  advice: finding.advice,
});
