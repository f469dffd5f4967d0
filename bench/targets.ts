/** Figures beside what they are to be. */
import { type Comparison, spread, type Target } from './results.ts';

type Judge = (what: string, value: number | undefined, limit: number | undefined, unit?: string) => Target[];

/** A figure or a limit that was not measured, since its subject was left out, gives no target. */
function judge(bound: Target['bound']): Judge {
  return (what, value, limit, unit = '') => {
    if (value === undefined || limit === undefined) return [];
    return [{ what, value, unit, bound, limit, met: bound === 'at most' ? value <= limit : value >= limit }];
  };
}

export const atMost = judge('at most');
export const atLeast = judge('at least');

function samplesOf({ entries }: Comparison, name: string): number[] | undefined {
  return entries.find(({ subject }) => subject === name)?.samples;
}

export function medianOf(comparison: Comparison, subject: string): number | undefined {
  const samples = samplesOf(comparison, subject);
  return samples && spread(samples).median;
}

type Pairing = (comparison: Comparison, subject: string, base: string) => number | undefined;

function roundByRound(formula: (value: number, base: number) => number): Pairing {
  return (comparison, subject, base) => {
    const [values, bases] = [samplesOf(comparison, subject), samplesOf(comparison, base)];
    return values && bases && spread(values.map((value, round) => formula(value, bases[round]!))).median;
  };
}

export const ratioOf = roundByRound((value, base) => value / base);
export const excessOf = roundByRound((value, base) => value - base);
