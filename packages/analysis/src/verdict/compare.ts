/** What changed between two runs. This is the output of `iofs compare --json`. */
import { OPERATIONS, type OperationName } from '@iofs-ts/core/operations';
import { canJudge, ruleOf } from '../findings/table.ts';
import { SUMMARY_VERSION, type Finding, type Summary } from '../summary.ts';
import { metadataCallsOf } from '../summary/activity.ts';

export interface Change {
  before: number;
  after: number;
  /** Only for a time: two runs of one program often differ by this much. */
  withinNoise?: true;
}

/** One run of each side gives no spread to judge by, so these are a rule of thumb for a shared machine. */
export const NOISE = { factor: 1.25, seconds: 0.01 };

function timeChange(change: Change): Change {
  const [low, high] = [Math.min(change.before, change.after), Math.max(change.before, change.after)];
  return high < low * NOISE.factor || high - low < NOISE.seconds ? { ...change, withinNoise: true } : change;
}

const MEASURES = {
  runSeconds: (run) => run.runSeconds,
  monitorSeconds: (run) => run.monitor.addedSeconds,
  ioSeconds: (run) => run.seconds.io,
  readBytes: (run) => run.operations.read?.bytes ?? 0,
  reads: (run) => run.operations.read?.count ?? 0,
  writeBytes: (run) => run.operations.write?.bytes ?? 0,
  writes: (run) => run.operations.write?.count ?? 0,
  copiedBytes: (run) => run.operations.copy?.bytes ?? 0,
  metadataCalls: (run) => metadataCallsOf(run.view),
  misaligned: (run) => run.accesses.read.misaligned + run.accesses.write.misaligned,
  rereadBytes: (run) => run.accesses.read.rereadBytes,
} satisfies Record<string, (run: Summary) => number>;

export type Measure = keyof typeof MEASURES;

export type Side = Pick<
  Summary,
  'mode' | 'engine' | 'complete' | 'commands' | 'notices' | 'patterns' | 'classes' | 'findings'
>;

export interface Comparison {
  version: number;
  before: Side;
  after: Side;
  notices: string[];
  totals: Record<Measure, Change>;
  operations: Partial<Record<OperationName, Record<'count' | 'bytes' | 'seconds', Change>>>;
  /** Finding ids. `unknown` are those of one run that the other could not have shown. */
  findings: Record<'resolved' | 'remaining' | 'new' | 'unknown', string[]>;
}

function sideOf({ mode, engine, complete, commands, notices, patterns, classes, findings }: Summary): Side {
  return { mode, engine, complete, commands, notices, patterns, classes, findings };
}

function fateOfFindings(before: Summary, after: Summary): Comparison['findings'] {
  const fates: Comparison['findings'] = { resolved: [], remaining: [], new: [], unknown: [] };
  const has = (run: Summary, id: Finding['id']): boolean =>
    run.findings.some((finding) => [finding, ...finding.symptoms].some((each) => each.id === id));
  for (const id of new Set([...before.findings, ...after.findings].map((finding) => finding.id))) {
    const rule = ruleOf(id);
    // A finding that is absent from a run with uncounted I/O may only have moved to files that were not watched.
    const sawEnough = (run: Summary): boolean => has(run, id) || !run.missed?.places.length;
    const judged = [before, after].every((run) => !run.view.idle && canJudge(rule, run) && sawEnough(run));
    fates[!judged ? 'unknown' : !has(after, id) ? 'resolved' : has(before, id) ? 'remaining' : 'new'].push(id);
  }
  return fates;
}

export function compareRuns(before: Summary, after: Summary): Comparison {
  const change = (measure: (run: Summary) => number): Change => ({ before: measure(before), after: measure(after) });
  const names = OPERATIONS.map(({ name }) => name).filter((name) => before.operations[name] ?? after.operations[name]);
  const operations = names.map((name) => {
    const of = (key: 'count' | 'bytes' | 'seconds'): Change => change((run) => run.operations[name]?.[key] ?? 0);
    return [name, { count: of('count'), bytes: of('bytes'), seconds: timeChange(of('seconds')) }];
  });
  const totals = Object.entries(MEASURES).map(([name, measure]) => [
    name,
    name.endsWith('Seconds') ? timeChange(change(measure)) : change(measure),
  ]);
  const alike = before.mode === after.mode && before.engine === after.engine;
  return {
    version: SUMMARY_VERSION,
    before: sideOf(before),
    after: sideOf(after),
    notices: [
      ...(alike ? [] : ['The runs differ in mode or engine, so their counts of calls cannot be compared.']),
      ...before.notices.map((notice) => `Before: ${notice}`),
      ...after.notices.map((notice) => `After: ${notice}`),
    ],
    totals: Object.fromEntries(totals) as Comparison['totals'],
    operations: Object.fromEntries(operations) as Comparison['operations'],
    findings: fateOfFindings(before, after),
  };
}
