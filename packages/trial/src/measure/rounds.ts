/** Runs the plain and the fixed program by turns, until each result is clear. */
import type { ByteString } from '@iofs-ts/linux/calls';
import { refuse } from '../files.ts';
import { together } from '../fixes/choose.ts';
import type { Fix, Skipped } from '../fixes/fix.ts';
import { EXIT_CODE, type Reruns } from '../runs/reruns.ts';
import { type Likeness, OutputComparison } from './outputs.ts';
import { showProgress } from './progress.ts';
import { type Gain, gainOf, LEAST_RUNS, mean } from './statistics.ts';

export const PLAIN_LABEL = 'as it is';
const LIMIT = { factor: 3, seconds: 5 };
/** A plain run has a limit only so that a hang ends. */
const PLAIN_LIMIT_FACTOR = 4;

export interface RoundOptions {
  argv: ByteString[];
  runs: number;
  /** How long the monitored run took. */
  firstSeconds: number;
  timeLimit?: number;
}

interface Contender {
  fix: Fix;
  times: number[];
  differences: Set<ByteString>;
  savedCalls: number;
  failure?: string;
}

export interface Trial extends Likeness {
  fix: Fix;
  times: number[];
  gain: Gain;
  savedCalls: number;
}

export interface Measurements {
  plain: number[];
  /** The best first. */
  trials: Trial[];
  skipped: Skipped[];
}

export function isWinner({ gain, outputs }: Trial): boolean {
  return gain.result === 'gain' && outputs !== 'different';
}

class Rounds {
  readonly #reruns: Reruns;
  readonly #options: RoundOptions;
  readonly #comparison: OutputComparison;
  readonly #plain: number[] = [];
  readonly #contenders: Contender[] = [];
  #round = 0;

  constructor(reruns: Reruns, options: RoundOptions) {
    this.#reruns = reruns;
    this.#options = options;
    this.#comparison = new OutputComparison(reruns.firstOutputs);
  }

  get #usualLimit(): number {
    return LIMIT.seconds + LIMIT.factor * Math.max(this.#options.firstSeconds, ...this.#plain);
  }

  async #runPlain(): Promise<void> {
    const { argv } = this.#options;
    const { seconds, outputs, failure } = await this.#reruns.run({ argv }, PLAIN_LIMIT_FACTOR * this.#usualLimit);
    if (failure) refuse(`a second plain run did not go as the first: ${failure}`);
    if (this.#comparison.differences(outputs).includes(EXIT_CODE)) {
      refuse(`a second plain run ended otherwise than the first${this.#reruns.lastWords()}`);
    }
    this.#plain.push(seconds);
    this.#comparison.addPlain(outputs);
  }

  async #runFixed(contender: Contender): Promise<void> {
    const { plan, variables, argv = this.#options.argv, savesCalls } = contender.fix;
    const run = await this.#reruns.run({ argv, plan, variables }, this.#options.timeLimit ?? this.#usualLimit);
    contender.times.push(run.seconds);
    contender.savedCalls = run.savedCalls;
    for (const name of this.#comparison.differences(run.outputs)) contender.differences.add(name);
    contender.failure = run.failure;
    if (savesCalls && run.savedCalls <= 0 && !contender.differences.has(EXIT_CODE)) {
      contender.failure ??= 'it took away none of the calls';
    }
  }

  #isOpen({ times, failure, differences }: Contender): boolean {
    if (failure || differences.has(EXIT_CODE) || times.length >= this.#options.runs) return false;
    return times.length === 0 || !gainOf(this.#plain, times).isClear;
  }

  /** Every second round runs backwards, so that no variant always follows the same one and finds its cache. */
  async #playRound(open: Contender[]): Promise<void> {
    const order = [undefined, ...open];
    if (this.#round++ % 2 === 1) order.reverse();
    const expected = (each?: Contender): number =>
      mean([each?.times ?? [], this.#plain, [this.#options.firstSeconds]].find(({ length }) => length > 0)!);
    const done = Math.min(...open.map(({ times }) => times.length)) + 1;
    for (const [at, contender] of order.entries()) {
      const sum = (some: typeof order): number => some.reduce((seconds, each) => seconds + expected(each), 0);
      const left = (rounds: number): number => sum(order.slice(at)) + Math.max(0, rounds - done) * sum(order);
      const { runs } = this.#options;
      showProgress(
        this.#round,
        contender?.fix.label ?? PLAIN_LABEL,
        at === 0,
        left(Math.min(runs, LEAST_RUNS)),
        left(runs),
      );
      await (contender ? this.#runFixed(contender) : this.#runPlain());
    }
  }

  async play(fixes: Fix[]): Promise<void> {
    const added = fixes.map((fix): Contender => ({ fix, times: [], differences: new Set(), savedCalls: 0 }));
    this.#contenders.push(...added);
    for (let open = added; open.length > 0; open = open.filter((each) => this.#isOpen(each)))
      await this.#playRound(open);
    // A file that holds the time may have been alike in all plain runs so far only because they came first.
    if (this.trials().some(({ outputs }) => outputs === 'different')) await this.#runPlain();
  }

  trials(): Trial[] {
    const trials = this.#contenders.flatMap(({ fix, times, differences, savedCalls, failure }) =>
      failure
        ? []
        : [{ fix, times, savedCalls, gain: gainOf(this.#plain, times), ...this.#comparison.judge(differences) }],
    );
    const isWrong = ({ outputs }: Trial): number => Number(outputs === 'different');
    const ranked = trials.toSorted((a, b) => isWrong(a) - isWrong(b) || b.gain.seconds - a.gain.seconds);
    const [best, next] = ranked;
    // Several changes come before one only if they are measurably better.
    const isNeedless = best?.fix.parts && next && gainOf(next.times, best.times).result !== 'gain';
    return isNeedless ? [next, best, ...ranked.slice(2)] : ranked;
  }

  async finish(): Promise<Measurements> {
    await this.#reruns.replaceLostOutput({ argv: this.#options.argv }, PLAIN_LIMIT_FACTOR * this.#usualLimit);
    const skipped = this.#contenders.flatMap(({ fix, failure }) =>
      failure ? [{ fix: fix.name, finding: fix.finding.id, reason: failure }] : [],
    );
    return { plain: this.#plain, trials: this.trials(), skipped };
  }
}

export async function measure(reruns: Reruns, fixes: Fix[], options: RoundOptions): Promise<Measurements> {
  const rounds = new Rounds(reruns, options);
  await rounds.play(fixes);
  const winners = rounds.trials().filter(isWinner);
  if (winners.length > 1) await rounds.play([together(winners.map(({ fix }) => fix))]);
  return rounds.finish();
}
