/** The terminal of `iofs top`: the alternate screen and the keys. */
import { setTimeout as sleep } from 'node:timers/promises';
import { ORDER_NAMES, type Order } from '@iofs-ts/report/live';
import { clip, paint, type TextOptions, textOptions } from '@iofs-ts/report/terminal/layout';

const POLL_MS = 500;
const ENTER_SCREEN = '\x1b[?1049h\x1b[?25l';
const LEAVE_SCREEN = '\x1b[?25h\x1b[?1049l';
const HOME = '\x1b[H';
const CLEAR_LINE = '\x1b[2K';
const CLEAR_BELOW = '\x1b[J';
const QUIT_KEYS = ['q', 'Q', '\x03', '\x04'];
const QUIT_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

export interface TopFlags {
  once?: boolean;
  service?: boolean;
  sort: Order;
}

export interface LiveScreen {
  render(options: TextOptions & { height: number }): string[];
  /** Called twice a second, and followed by `render`. Returns whether to go on. */
  update(quit: AbortSignal): boolean | Promise<boolean>;
}

export function isInteractive({ once }: TopFlags): boolean {
  return process.stdout.isTTY && !once && process.env['TERM'] !== 'dumb';
}

/** Draws on the alternate screen until the user quits or `update` ends it. The key `s` changes `flags.sort`. */
export async function showLive(flags: TopFlags, screen: LiveScreen): Promise<void> {
  const { stdin, stdout } = process;
  const quit = new AbortController();
  const stop = (): void => quit.abort();

  const draw = (): void => {
    const options = textOptions(stdout);
    const lines = screen.render({ ...options, height: (stdout.rows || 24) - 1 });
    const keys = paint(clip(`q: quit   s: sort (by ${flags.sort})`, options.width - 1), 'dim', options);
    const body = lines.map((line) => `${CLEAR_LINE}${line}\n`).join('');
    stdout.write(`${HOME}${body}${CLEAR_BELOW}\x1b[${stdout.rows || 24}H${keys}`);
  };
  const onKeys = (keys: Buffer): void => {
    for (const key of keys.toString()) {
      if (QUIT_KEYS.includes(key)) stop();
      if (key === 's') flags.sort = ORDER_NAMES[(ORDER_NAMES.indexOf(flags.sort) + 1) % ORDER_NAMES.length]!;
    }
    draw();
  };

  for (const signal of QUIT_SIGNALS) process.on(signal, stop);
  if (stdin.isTTY) stdin.setRawMode(true).on('data', onKeys);
  stdout.on('resize', draw).write(ENTER_SCREEN);
  try {
    do {
      draw();
      await sleep(POLL_MS, undefined, { signal: quit.signal }).catch(() => {});
    } while ((await screen.update(quit.signal)) && !quit.signal.aborted);
  } finally {
    stdout.off('resize', draw).write(LEAVE_SCREEN);
    if (stdin.isTTY) stdin.off('data', onKeys).setRawMode(false).pause();
  }
}
