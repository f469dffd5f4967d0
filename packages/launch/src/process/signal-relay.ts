/**
 * Passes signals on to the command, once. A terminal, `timeout` or SLURM signals the whole process group, and so
 * the command itself; `kill PID` reaches only this process. A witness in the same group tells the two apart.
 */
import { spawn } from 'node:child_process';
import { constants } from 'node:os';
import { createInterface } from 'node:readline';
import { type Child, processGroupOf } from '@iofs-ts/linux/processes';
import { ignores, type Origin } from './inherited-state.ts';

export const STOP_SIGNALS: NodeJS.Signals[] = ['SIGHUP', 'SIGINT', 'SIGQUIT', 'SIGTERM'];
export const RELAYED_SIGNALS: NodeJS.Signals[] = [
  ...STOP_SIGNALS,
  'SIGUSR1',
  'SIGUSR2',
  'SIGALRM',
  'SIGXCPU',
  'SIGURG',
  'SIGWINCH',
];

/** Prints the number of each signal that it gets, and echoes each line. A trap makes `read` fail, as the end of input does. */
const WITNESS = `for n; do trap "echo $n; caught=1" $n; done
while caught=; read -r line || [ "$caught" ]; do [ "$line" ] && echo "$line"; done`;

/** Signals that arrive together may be one for the witness and two for this process. */
const TOGETHER_MS = 100;

class Witness {
  readonly #process = spawn(
    '/bin/sh',
    ['-c', WITNESS, 'iofs-witness', ...RELAYED_SIGNALS.map((name) => String(constants.signals[name]))],
    {
      stdio: ['pipe', 'pipe', 'ignore'],
      env: {},
      cwd: '/',
    },
  );
  readonly #unclaimed = new Set<number>();
  readonly #seenAt = new Map<number, number>();
  readonly #questions: (() => void)[] = [];
  #gone = false;

  constructor() {
    const leave = (): void => {
      this.#gone = true;
      for (const answer of this.#questions.splice(0)) answer();
    };
    this.#process
      .on('error', leave)
      .on('close', leave)
      .stdin.on('error', () => {});
    createInterface(this.#process.stdout).on('line', (line) => {
      if (line === '?') return this.#questions.shift()?.();
      this.#unclaimed.add(Number(line));
      this.#seenAt.set(Number(line), performance.now());
    });
  }

  async saw(signal: number): Promise<boolean> {
    const askedAt = performance.now();
    if (!this.#gone) {
      await new Promise<void>((resolve) => {
        this.#questions.push(resolve);
        this.#process.stdin.write('?\n');
      });
    }
    return this.#unclaimed.delete(signal) || (this.#seenAt.get(signal) ?? -Infinity) > askedAt - TOGETHER_MS;
  }
}

export class Relay {
  /** It starts before the threads do: Node forks to start it, and that costs more once the process has grown. */
  readonly #witness = new Witness();
  readonly #origin: Origin;
  #child: Child | undefined;
  #started = false;
  #interrupt: (() => void) | undefined;

  /** `abort` is called for a signal that would have ended the command before it could start. */
  constructor(origin: Origin, abort: (signal: number) => void) {
    this.#origin = origin;
    for (const name of RELAYED_SIGNALS) {
      const signal = constants.signals[name];
      process.on(name, () => {
        const stops = STOP_SIGNALS.includes(name) && !ignores(this.#origin, signal);
        if (stops && !this.#started) abort(signal);
        if (stops) this.#interrupt?.();
        void this.#forward(signal);
      });
    }
  }

  /** From now on signals go to `child`. */
  follow(child: Child): void {
    this.#child = child;
    this.#started = true;
    void child.ended.then(() => (this.#child = undefined));
  }

  /** Resolves at the next signal that asks to stop. */
  interrupted(): Promise<void> {
    return new Promise((resolve) => (this.#interrupt = resolve));
  }

  async #forward(signal: number): Promise<void> {
    const toGroup = await this.#witness.saw(signal);
    const pid = this.#child?.pid;
    if (pid === undefined || (toGroup && processGroupOf(pid) === processGroupOf(0))) return;
    try {
      process.kill(pid, signal);
    } catch {
      // The command has become another user's, as a setuid program does.
    }
  }
}
