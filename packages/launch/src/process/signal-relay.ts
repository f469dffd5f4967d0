/**
 * Passes every signal on to the command, once. A terminal, `timeout` or SLURM signals the whole process group, and so
 * the command itself; `kill PID` reaches only this process.
 */
import { constants } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { type Child, exitNow, processGroupOf, sendSignal, setInheritable, takeStop } from '@iofs-ts/linux/processes';
import {
  blockSignals,
  CATCHABLE_SIGNALS,
  hasSignal,
  onSignal,
  setOf,
  type SignalSet,
  sufferSignal,
} from '@iofs-ts/linux/signals';
import { ignores, type InheritedState } from './inherited-state.ts';
import { comesToRest, isStopped, stopWith } from './job-control.ts';
import { SignalSentinel } from './signal-sentinel.ts';

const { SIGCHLD, SIGCONT, SIGINT, SIGPIPE, SIGTSTP, SIGTTIN, SIGTTOU, SIGURG, SIGWINCH, SIGXFSZ } = constants.signals;

/** The signals that ask a program to end. */
export const STOP_SIGNALS: NodeJS.Signals[] = ['SIGHUP', 'SIGINT', 'SIGQUIT', 'SIGTERM'];
const SUSPENDING = [SIGTSTP, SIGTTIN, SIGTTOU];
const HARMLESS = new Set([SIGCONT, SIGURG, SIGWINCH]);
const ALWAYS_CAUGHT = CATCHABLE_SIGNALS.filter((signal) => signal !== SIGCHLD && !SUSPENDING.includes(signal));
/**
 * This process raises these signals itself, by a write to a closed socket, past `ulimit -f`, or to the terminal from
 * the background. They are blocked in the threads that write, and so are never passed on. Those from outside arrive
 * through V8's threads.
 */
const SELF_INFLICTED = [SIGPIPE, SIGXFSZ, SIGTTOU];

/** Signals that arrive within this time may be one pending signal for the sentinel, and several for this process. */
const TOGETHER_MS = 100;
/**
 * SLURM signals the processes of a step one by one, so the sentinel's signal may come this much later than this
 * process's.
 */
const ONE_BY_ONE_MS = 20;

/**
 * Keeps signals from ending an agent that is not the parent of the programs that it serves. They may still have a
 * checkpoint to write.
 */
export function outliveSignals({ suspendable }: { suspendable: boolean }): void {
  for (const signal of [...ALWAYS_CAUGHT, ...(suspendable ? [] : SUSPENDING)]) onSignal(signal, () => {});
}

export class SignalRelay {
  readonly #sentinel: SignalSentinel;
  readonly #inherited: InheritedState;
  /** The signals that the sentinel has received, and whose handler in this process has not run yet. */
  #unclaimed: SignalSet = 0n;
  readonly #sentinelSawAtMs = new Map<number, number>();
  #forwarding: Promise<unknown> = Promise.resolve();
  #child: Child | undefined;
  #started = false;
  #interrupt: (() => void) | undefined;
  /** Whether SIGINT came while the command ran, and whether it came before or after. */
  readonly #sigint = { during: false, outside: false };
  /** The command has been continued already, so the SIGCONT that is on its way to this process is not passed on. */
  #continuedAlready = false;

  /**
   * Create the relay before any thread starts, since threads inherit its signal mask. `abort` is called for a signal
   * that would have ended the command before it could start.
   */
  constructor(inherited: InheritedState, abort: (signal: number) => void) {
    this.#inherited = inherited;
    setInheritable(
      inherited.fds.filter((fd) => fd > 2),
      false,
    );
    blockSignals(SELF_INFLICTED);
    this.#sentinel = new SignalSentinel();
    for (const signal of ALWAYS_CAUGHT) onSignal(signal, () => this.#receive(signal, abort));
  }

  /** From now on signals go to `child`, and this process stops when it does. */
  follow(child: Child): void {
    this.#child = child;
    this.#started = true;
    const listening = SUSPENDING.map((signal) => onSignal(signal, () => this.#forward(signal)));
    listening.push(onSignal(SIGCHLD, () => void this.#followStop(child.pid)));
    // The command may have stopped already.
    void this.#followStop(child.pid);
    void child.ended.then(() => {
      // A command may have dealt with Ctrl-C and ended before this process hears of it.
      this.#consult();
      this.#sigint.during ||= hasSignal(this.#unclaimed, SIGINT);
      this.#child = undefined;
      return listening.map((stop) => stop());
    });
  }

  /** Resolves at the next signal that asks to stop. */
  interrupted(): Promise<void> {
    return new Promise((resolve) => (this.#interrupt = resolve));
  }

  /**
   * Ends the sentinel. Call it before this process becomes the command, which must find no child that it did not start.
   */
  dismiss(): void {
    this.#sentinel.dismiss();
  }

  /**
   * Ends this process; `signal` is what the command died of. After Ctrl-C it dies of SIGINT, since a shell's loop goes
   * on unless its child has.
   */
  exit(code: number, signal?: number): never {
    const unheard = hasSignal(this.#sentinel.take(), SIGINT) && !ignores(this.#inherited, SIGINT);
    this.dismiss();
    const { during, outside } = this.#sigint;
    if (unheard || outside || (during && signal === SIGINT)) sufferSignal(SIGINT);
    return exitNow(code);
  }

  #receive(signal: number, abort: (signal: number) => void): void {
    const heeded = !HARMLESS.has(signal) && !ignores(this.#inherited, signal);
    if (heeded && signal === SIGINT) {
      const late = !this.#child && !(this.#sigint.during && hasSignal(this.#unclaimed, SIGINT));
      this.#sigint[late ? 'outside' : 'during'] = true;
    }
    if (heeded && !this.#started) abort(signal);
    if (heeded && STOP_SIGNALS.some((name) => constants.signals[name] === signal)) this.#interrupt?.();
    this.#forward(signal);
  }

  #consult(): void {
    const seen = this.#sentinel.take();
    this.#unclaimed |= seen;
    for (const signal of CATCHABLE_SIGNALS)
      if (hasSignal(seen, signal)) this.#sentinelSawAtMs.set(signal, performance.now());
  }

  #wentToGroup(signal: number, arrivedMs: number): boolean {
    this.#consult();
    // A SIGCONT makes the kernel discard a pending stop signal, and the other way round. So either may stand for the
    // other in the sentinel.
    const opposite = signal === SIGCONT ? SUSPENDING : SUSPENDING.includes(signal) ? [SIGCONT] : [];
    const seen = (this.#unclaimed & setOf([signal, ...opposite])) !== 0n;
    this.#unclaimed &= ~setOf([signal]);
    return seen || (this.#sentinelSawAtMs.get(signal) ?? -Infinity) > arrivedMs - TOGETHER_MS;
  }

  #forward(signal: number): void {
    const arrivedMs = performance.now();
    const needless = signal === SIGCONT && this.#continuedAlready;
    if (signal === SIGCONT) this.#continuedAlready = false;
    const seenBySentinel = this.#wentToGroup(signal, arrivedMs);
    const settled = seenBySentinel ? undefined : sleep(ONE_BY_ONE_MS);
    this.#forwarding = Promise.all([this.#forwarding, settled]).then(() => {
      const toGroup = seenBySentinel || this.#wentToGroup(signal, arrivedMs);
      const pid = this.#child?.pid;
      const reached = pid === undefined || needless || (toGroup && processGroupOf(pid) === processGroupOf(0));
      // Sending fails where the command has become another user's, as a setuid program does.
      return reached ? 0 : sendSignal(pid, signal);
    });
  }

  async #followStop(pid: number): Promise<void> {
    const signal = takeStop(pid);
    if (signal === undefined || !(await comesToRest(pid))) return;
    await this.#forwarding;
    if (!isStopped(pid)) return;
    stopWith(pid, signal);
    this.#continuedAlready = !isStopped(pid);
  }
}
