/** `iofs top`: the terminal, the keys and the refresh. */
import { setTimeout as sleep } from 'node:timers/promises';
import { Follower, type Moment } from '@iofs-ts/analysis/load/follow';
import { ORDER_NAMES, ratesOf, renderLive, type Order, type Rates } from '@iofs-ts/report/live';
import { clip, paint } from '@iofs-ts/report/terminal/layout';
import { textOptions } from '@iofs-ts/report/text';
import { print } from '@iofs-ts/core/text/say';
import { findTarget } from './top-target.ts';

const POLL_MS = 500;
const FIRST_BATCH_POLLS = 6;
const MAX_HISTORY = 500;
const SNAPSHOT_LINES = 36;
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

/** Reads what the profiles have gained. `news` is whether any had grown. */
type Poll = () => { moment: Moment; news: boolean };

/** Draws on the alternate screen until the user quits or the job finishes. */
async function watch(poll: Poll, first: Moment, flags: TopFlags): Promise<Moment> {
  const { stdin, stdout } = process;
  const history: Rates[] = [];
  const quit = new AbortController();
  const stop = (): void => quit.abort();
  let moment = first;

  const draw = (): void => {
    const options = textOptions(stdout);
    const lines = renderLive(moment, { ...options, height: (stdout.rows || 24) - 1, order: flags.sort, history });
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
    for (let news = moment.state !== 'waiting'; !quit.signal.aborted && moment.state !== 'finished';) {
      if (news && history.push(ratesOf(moment)) > MAX_HISTORY) history.shift();
      draw();
      await sleep(POLL_MS, undefined, { signal: quit.signal }).catch(() => {});
      ({ moment, news } = poll());
    }
  } finally {
    stdout.off('resize', draw).write(LEAVE_SCREEN);
    if (stdin.isTTY) stdin.off('data', onKeys).setRawMode(false).pause();
  }
  return moment;
}

export async function top(target: string | undefined, flags: TopFlags): Promise<void> {
  const profiles = await findTarget(target, flags.service);
  const follower = new Follower();
  const poll: Poll = () => ({ news: follower.poll(profiles()), moment: follower.moment(Date.now()) });
  try {
    let { moment } = poll();
    if (process.stdout.isTTY && !flags.once && process.env['TERM'] !== 'dumb') {
      if (moment.state !== 'finished') moment = await watch(poll, moment, flags);
      if (moment.state !== 'finished') return;
    }
    for (let polls = 0; moment.state === 'waiting' && polls < FIRST_BATCH_POLLS; polls++) {
      await sleep(POLL_MS);
      ({ moment } = poll());
    }
    const options = { ...textOptions(process.stdout), height: SNAPSHOT_LINES, order: flags.sort, history: [] };
    print(`${renderLive(moment, options).join('\n')}\n`);
  } finally {
    follower.close();
  }
}
