/** The result of `iofs try`, as JSON and as text. */
import { basename } from 'node:path';
import { formatSeconds } from '@iofs-ts/analysis/format/units';
import type { Finding } from '@iofs-ts/analysis/summary';
import { printable } from '@iofs-ts/core/text/printable';
import { type ByteString, toText } from '@iofs-ts/linux/calls';
import { shown } from './files.ts';
import type { Fix } from './fixes/fix.ts';
import { isWinner, type Measurements, PLAIN_LABEL, type Trial } from './measure/rounds.ts';
import { deviation, mean } from './measure/statistics.ts';

const NAMED_OUTPUTS = 2;

function timesAsJson(times: number[]): object {
  return { seconds: mean(times), range: { low: Math.min(...times), high: Math.max(...times) }, runs: times.length };
}

export function resultAsJson({ plain, trials, skipped }: Measurements): object {
  return {
    baseline: timesAsJson(plain),
    trials: trials.map(({ fix, times, gain, outputs, names, savedCalls }) => ({
      fix: fix.name,
      fixes: fix.parts?.map(({ name }) => name),
      finding: fix.finding.id,
      files: fix.files,
      ...timesAsJson(times),
      gainSeconds: gain.seconds,
      gainRange: gain.range,
      result: gain.result,
      outputs,
      differences: names.map(toText),
      savedCalls: fix.savesCalls ? savedCalls : undefined,
      site: fix.savesCalls ? fix.finding.sites?.[0] : undefined,
      advice: fix.advice || undefined,
      lines: fix.lines,
    })),
    skipped,
  };
}

function siteOf({ sites = [] }: Finding): string {
  const site = sites.find(({ file, line }) => file && line);
  return site ? `${basename(site.file!)}:${site.line}` : '';
}

function timeCell(times: number[]): string {
  return formatSeconds(mean(times)) + (times.length > 1 ? ` ± ${formatSeconds(deviation(times))}` : '');
}

function speedInWords({ gain, times }: Trial, plain: number[]): string {
  if (gain.result === 'none') return gain.isClear ? 'no measurable gain' : 'no measurable gain in this noise';
  const factor = gain.result === 'gain' ? mean(plain) / mean(times) : mean(times) / mean(plain);
  const number = factor.toFixed(factor >= 10 ? 0 : factor >= 1.5 ? 1 : 2);
  return gain.result === 'gain' ? `${number} times as fast` : `a loss: takes ${number} times as long`;
}

function namesInWords(names: ByteString[]): string {
  const named = names.slice(0, NAMED_OUTPUTS).map((name) => (name.startsWith('/') ? shown(name) : name));
  return named.join(', ') + (names.length > named.length ? ` and ${names.length - named.length} more` : '');
}

function likenessInWords({ outputs, names }: Trial): string {
  if (outputs === 'different') return `DIFFERENT ${namesInWords(names)}`;
  return outputs === 'same' ? 'same output' : 'output not comparable';
}

function table({ plain, trials }: Measurements): string[] {
  const rows = [
    [PLAIN_LABEL, timeCell(plain), ''],
    ...trials.map((trial) => {
      const site = trial.fix.savesCalls ? siteOf(trial.fix.finding) : '';
      return [
        trial.fix.label,
        timeCell(trial.times),
        `${speedInWords(trial, plain)}, ${likenessInWords(trial)}   ${site}`,
      ];
    }),
  ].map((cells) => cells.map(printable));
  const widths = [0, 1].map((column) => Math.max(...rows.map((cells) => cells[column]!.length)));
  return rows.map((cells) =>
    cells
      .map((cell, column) => cell.padEnd(widths[column] ?? 0))
      .join('   ')
      .trimEnd(),
  );
}

/** The lines are to be pasted, so they are printed as they are. They hold only the user's own command and directory. */
function adviceFor({ advice, lines = [], savesCalls, finding }: Fix): string[] {
  const site = savesCalls && siteOf(finding);
  return [printable(`→ ${site ? `At ${site}: ` : ''}${advice}`), ...lines];
}

/** The best change, and the best that needs no change of code if that is another. */
function whatToDo({ trials }: Measurements): string[] {
  const winners = trials.filter(isWinner).map(({ fix }) => fix);
  const [best] = winners;
  if (trials.length === 0) return [];
  if (!best) {
    const isOpen = trials.some(({ gain }) => gain.result === 'none' && !gain.isClear && gain.seconds > 0);
    return [
      isOpen
        ? '→ The times spread too widely to tell. Try more --runs, or an idle machine.'
        : '→ None of these is worth a change here.',
    ];
  }
  const chosen = best.parts ?? [best];
  const withoutCode = chosen.some(({ lines }) => lines) ? undefined : winners.find(({ lines }) => lines);
  const other = withoutCode && { ...withoutCode, advice: `Or leave the code as it is. ${withoutCode.advice}` };
  const blocks = [...chosen, ...(other ? [other] : [])].map((fix) => adviceFor(fix).join('\n'));
  return [...new Set(blocks)];
}

export function resultAsText(measurements: Measurements): string {
  const { trials, skipped } = measurements;
  const unknown = trials.find(({ outputs }) => outputs === 'unknown');
  const notes = [
    ...skipped.map(({ fix, reason }) => `Skipped ${fix}: ${reason}.`),
    ...(unknown ? [`The program differs from run to run by itself, in ${namesInWords(unknown.names)}.`] : []),
    ...(trials.length + skipped.length === 0 ? ['The run shows no habit that one of the fixes is for.'] : []),
  ];
  const lines = [...(trials.length > 0 ? table(measurements) : []), ...notes.map(printable), ...whatToDo(measurements)];
  return `${lines.join('\n')}\n`;
}
