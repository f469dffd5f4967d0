import { isatty } from 'node:tty';
import { say, writeStderr } from '@iofs-ts/core/text/say';

const REDRAW_MS = 100;
/** Where stderr is no terminal, the progress is printed this often. */
const LOG_MS = 5000;
const CLEAR_LINE = '\r\x1b[K';

function timeLeft(seconds: number): string {
  if (seconds < 100) return `${Math.max(1, Math.round(seconds))} s`;
  return seconds < 6000 ? `${Math.round(seconds / 60)} min` : `${(seconds / 3600).toFixed(1)} h`;
}

/** One line that a terminal redraws, and a log repeats now and then. */
export class Progress {
  readonly #onTerminal = isatty(2);
  #shownMs = -Infinity;

  show(activity: string, secondsLeft: number): void {
    if (performance.now() - this.#shownMs < (this.#onTerminal ? REDRAW_MS : LOG_MS)) return;
    this.#shownMs = performance.now();
    const line = `${activity}, about ${timeLeft(secondsLeft)} left`;
    if (this.#onTerminal) writeStderr(`${CLEAR_LINE}iofs: ${line}`);
    else say(line);
  }

  clear(): void {
    if (this.#onTerminal) writeStderr(CLEAR_LINE);
  }

  say(message: string): void {
    this.clear();
    say(message);
  }
}
