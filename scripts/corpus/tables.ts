/** The corpus's output, as Markdown. */
import { formatRange, formatSeconds } from '@iofs-ts/analysis/format/units';
import { habitsOf } from './judge.ts';
import type { Outcome } from './outcome.ts';
import { HALVES } from './program.ts';
import { missesOf, type Score, scoreOf, TARGETS } from './targets.ts';

export function row(cells: string[]): string {
  return `| ${cells.join(' | ')} |`;
}

export function head(titles: string[]): string {
  return `${row(titles)}\n|${'---|'.repeat(titles.length)}`;
}

export const OUTCOME_HEAD = head(
  'program,half,place,engine,held back,top finding,plain run,the fix wins,memory wins,said to win,monitor,faults'.split(
    ',',
  ),
);

export function outcomeRow(outcome: Outcome): string {
  const { program, place, engine, summary, plainSeconds, fixGain, memoryGain, promise, addedSeconds } = outcome;
  const gain = (seconds: number): string =>
    `${seconds < 0 ? '-' : ''}${formatSeconds(Math.abs(seconds))} (${Math.round((100 * seconds) / plainSeconds)}%)`;
  const [top] = habitsOf(summary);
  return row([
    program.name,
    program.half,
    place,
    engine,
    summary.verdict.answer,
    top ? `${top.id}, ${top.severity}${top.projection ? ', projected' : ''}` : 'none',
    formatSeconds(plainSeconds),
    fixGain === undefined ? '' : gain(fixGain),
    gain(memoryGain),
    formatRange(promise?.range ?? summary.verdict.savingSeconds),
    `${formatSeconds(Math.max(0, addedSeconds))}; said ${formatRange(summary.monitor.addedRange)}`,
    [...missesOf(outcome), ...outcome.faults].join('; '),
  ]);
}

function scoreCell({ met, cases, isMissed }: Score): string {
  return cases === 0 ? 'no case' : `${met} of ${cases}${isMissed ? ': MISSED' : ''}`;
}

/** Each half is scored apart, since the tuning half flatters the thresholds. */
export function targetTable(outcomes: Outcome[]): { text: string; missed: number } {
  const halves = HALVES.map((half) => outcomes.filter(({ program }) => program.half === half));
  const scores = TARGETS.map((target) => halves.map((half) => scoreOf(target, half)));
  const rows = TARGETS.map(({ title, least }, index) =>
    row([title, !least ? '' : least === 1 ? 'all' : `${least * 10} in 10`, ...scores[index]!.map(scoreCell)]),
  );
  const missed = scores.flat().filter(({ isMissed }) => isMissed).length;
  return { text: [head(['target', 'wanted', ...HALVES]), ...rows].join('\n'), missed };
}
