/** `iofs top` on the profiles of a job or mount. */
import { setTimeout as sleep } from 'node:timers/promises';
import { Follower, type Moment } from '@iofs-ts/analysis/load/follow';
import { extendHistory, renderLive, type PastRates } from '@iofs-ts/report/live';
import { textOptions } from '@iofs-ts/report/text';
import { print } from '@iofs-ts/core/text/say';
import { isInteractive, showLive, type TopFlags } from './top-screen.ts';
import { findTarget } from './top-target.ts';

const POLL_MS = 500;
const FIRST_BATCH_POLLS = 6;
const MAX_HISTORY = 500;
const SNAPSHOT_LINES = 36;

/** Reads what the profiles have gained. `news` is whether any had grown. */
type Poll = () => { moment: Moment; news: boolean };

/** Draws on the alternate screen until the user quits or the job finishes. */
async function watch(poll: Poll, first: Moment, flags: TopFlags): Promise<Moment> {
  const history: PastRates[] = [];
  let moment = first;
  const take = ({ news, moment: next }: ReturnType<Poll>): boolean => {
    moment = next;
    if (news) extendHistory(history, moment);
    if (history.length > MAX_HISTORY) history.shift();
    return moment.state !== 'finished';
  };
  take({ moment, news: moment.state !== 'waiting' });
  await showLive(flags, {
    render: (options) => renderLive(moment, { ...options, order: flags.sort, history }),
    update: () => take(poll()),
  });
  return moment;
}

export async function top(target: string | undefined, flags: TopFlags): Promise<void> {
  const profiles = await findTarget(target, flags.service);
  const follower = new Follower();
  const poll: Poll = () => ({ news: follower.poll(profiles()), moment: follower.moment(Date.now()) });
  try {
    let { moment } = poll();
    if (isInteractive(flags)) {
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
