/** Interleaved rounds, and the figures that come of them. These types are also the layout of `--json`. */
import { BINDFS, NO_MOUNT } from './subjects.ts';
import { failure } from './system.ts';

export interface Sample {
  value: number;
  /** CPU time of the daemon, for each operation or job. */
  cpuSeconds?: number;
}

export interface Spread {
  median: number;
  min: number;
  max: number;
}

export interface Entry {
  subject: string;
  /** One for each round. */
  samples: number[];
  value: Spread;
  /** `value` divided by that of another subject in the same round. */
  vsNoMount?: Spread;
  vsBindfs?: Spread;
  cpuSeconds?: number;
}

export interface Comparison {
  workload: string;
  /** Times, sizes and shares of a core are better when lower; rates and factors when higher. */
  unit: string;
  entries: Entry[];
}

export interface DaemonTotals {
  subject: string;
  cpuSeconds: number;
  peakBytes: number;
  events?: number;
  lostEvents?: number;
}

export interface RoundTrips {
  call: string;
  subject: string;
  /** Requests for each call, by their name in the FUSE protocol. */
  requests: Record<string, number>;
}

export interface Target {
  what: string;
  value: number;
  unit: string;
  bound: 'at most' | 'at least';
  limit: number;
  met: boolean;
}

export interface Section {
  suite: string;
  title: string;
  comparisons?: Comparison[];
  daemons?: DaemonTotals[];
  roundTrips?: RoundTrips[];
  text?: string;
  targets?: Target[];
}

export function spread(values: number[]): Spread {
  const sorted = values.toSorted((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  return {
    median: (sorted[Math.floor(middle)]! + sorted[Math.ceil(middle)]!) / 2,
    min: sorted[0]!,
    max: sorted.at(-1)!,
  };
}

export function compare(workload: string, unit: string, bySubject: Map<string, Sample[]>): Comparison {
  const entries = [...bySubject].map(([subject, taken]): Entry => {
    const samples = taken.map(({ value }) => value);
    const against = (name: string): Spread | undefined => {
      const base = name === subject ? undefined : bySubject.get(name);
      if (!base?.every(({ value }) => value > 0)) return undefined;
      return spread(samples.map((value, round) => value / base[round]!.value));
    };
    const cpu = taken.flatMap(({ cpuSeconds }) => cpuSeconds ?? []);
    const cpuSeconds = cpu.length > 0 ? spread(cpu).median : undefined;
    return {
      subject,
      samples,
      value: spread(samples),
      vsNoMount: against(NO_MOUNT),
      vsBindfs: against(BINDFS),
      cpuSeconds,
    };
  });
  return { workload, unit, entries };
}

/** A new figure from several comparisons of the same subjects, round by round. */
export function combine(
  workload: string,
  unit: string,
  parts: Comparison[],
  formula: (values: number[]) => number,
): Comparison {
  const combined = parts[0]!.entries.map(({ subject, samples }, index): [string, Sample[]] => [
    subject,
    samples.map((_, round) => ({ value: formula(parts.map((part) => part.entries[index]!.samples[round]!)) })),
  ]);
  return compare(workload, unit, new Map(combined));
}

export function geometricMean(values: number[]): number {
  return Math.exp(values.reduce((sum, value) => sum + Math.log(value), 0) / values.length);
}

interface Named {
  subject: { name: string };
}

/** Each round starts with another subject, so that drift and the place in the order favour none. */
export async function interleave<Player extends Named, Taken = Sample>(
  players: Player[],
  rounds: number,
  take: (player: Player) => Promise<Taken>,
): Promise<Map<string, Taken[]>> {
  const samples = new Map(players.map((player): [string, Taken[]] => [player.subject.name, []]));
  for (let round = 0; round < rounds; round++) {
    const first = round % players.length;
    for (const player of [...players.slice(first), ...players.slice(0, first)]) {
      samples.get(player.subject.name)!.push(await take(player));
    }
  }
  return samples;
}

export type Figure = [workload: string, unit: string, value: number];

/** As `interleave`, where one run gives several figures. */
export async function compareEach<Player extends Named>(
  players: Player[],
  rounds: number,
  take: (player: Player) => Promise<Figure[]>,
): Promise<Comparison[]> {
  if (players.length === 0) throw failure('this suite has none of these subjects');
  const found = new Map<string, { unit: string; bySubject: Map<string, Sample[]> }>();
  for (const [subject, runs] of await interleave(players, rounds, take)) {
    for (const [workload, unit, value] of runs.flat()) {
      if (!found.has(workload)) found.set(workload, { unit, bySubject: new Map() });
      const { bySubject } = found.get(workload)!;
      bySubject.set(subject, [...(bySubject.get(subject) ?? []), { value }]);
    }
  }
  return [...found].map(([workload, { unit, bySubject }]) => compare(workload, unit, bySubject));
}
