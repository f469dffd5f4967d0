/** `iofs top --collector URL`: the collector's first page, in a terminal. */
import type { Command } from 'commander';
import type { LoadMeasure } from '@iofs-ts/collector/load/standings';
import { loadLines } from '@iofs-ts/collector/load/terminal';
import type { SiteLoad } from '@iofs-ts/collector/load/view';
import { describeError, IofsError } from '@iofs-ts/core/errors';
import { print } from '@iofs-ts/core/text/say';
import { failureOf, HttpClient, parseJson } from '@iofs-ts/delivery/sinks/http';
import type { Order } from '@iofs-ts/report/live';
import { textOptions, warnings } from '@iofs-ts/report/terminal/layout';
import { findConfigFile, settingError } from '../settings/config-file.ts';
import { authorities } from '../settings/destinations.ts';
import { LayeredSettings } from '../settings/layered.ts';
import { isInteractive, showLive, type TopFlags } from './top-screen.ts';

const MEASURE_OF: Record<Order, LoadMeasure> = { calls: 'metadata', bytes: 'bytes', time: 'time' };
const REFRESH_MS = 2000;
const TIMEOUT_MS = 15_000;
const MOST_JOBS = 50;
const TOKEN_SOURCES = 'the token in IOFS_TOKEN or --token-file';

async function fetchLoad(client: HttpClient, url: string, order: Order, quit?: AbortSignal): Promise<SiteLoad> {
  const path = `/v1/load?by=${MEASURE_OF[order]}&limit=${MOST_JOBS}`;
  const signal = AbortSignal.any([AbortSignal.timeout(TIMEOUT_MS), ...(quit ? [quit] : [])]);
  try {
    const reply = await client.request({ method: 'GET', path }, signal);
    if (reply.status === 404) throw new Error('HTTP 404; check the address, and that the collector is newer than 1.0');
    if (!reply.ok) throw failureOf(reply, TOKEN_SOURCES);
    const load = parseJson(reply.text) as SiteLoad | undefined;
    if (!Array.isArray(load?.filesystems)) throw new Error("the answer is not an iofs collector's; check the address");
    return load;
  } catch (error) {
    throw new IofsError('load-unavailable', `cannot get the load from ${url}: ${describeError(error)}`);
  }
}

/** A collector that does not answer for a while leaves its last figures on the screen, with a warning. */
function watch(fetch: (quit: AbortSignal) => Promise<SiteLoad>, first: SiteLoad, flags: TopFlags): Promise<void> {
  let [load, problems] = [first, [] as string[]];
  let asked = { order: flags.sort, atMs: performance.now() };
  return showLive(flags, {
    render(options) {
      const lines = warnings(problems, options);
      return [...lines, ...loadLines(load, { ...options, height: options.height - lines.length })];
    },
    async update(quit) {
      if (asked.order === flags.sort && performance.now() - asked.atMs < REFRESH_MS) return true;
      asked = { order: flags.sort, atMs: performance.now() };
      try {
        [load, problems] = [await fetch(quit), []];
      } catch (error) {
        problems = [`These figures are old: ${describeError(error)}`];
      }
      return true;
    },
  });
}

export async function topOfCollector(command: Command): Promise<void> {
  const flags = command.opts<TopFlags>();
  if (command.args.length > 0 || flags.service) {
    throw settingError('--collector shows all jobs: give it no profile, mount point or --service');
  }
  if (command.getOptionValueSource('sort') === 'default') flags.sort = 'calls';
  const settings = new LayeredSettings(command, findConfigFile(undefined));
  const [url, ...more] = settings.values.collector ?? [];
  if (!url || more.length > 0) throw settingError('--collector takes one address here: each knows only its own part');
  const token = settings.secret('token');
  if (!token) throw settingError('--collector needs your token: set IOFS_TOKEN, or give --token-file');
  const client = new HttpClient({ url, ca: authorities(settings), authorization: `Bearer ${token}`, secrets: [token] });
  try {
    const load = await fetchLoad(client, url, flags.sort);
    if (isInteractive(flags)) await watch((quit) => fetchLoad(client, url, flags.sort, quit), load, flags);
    else print(`${loadLines(load, { ...textOptions(process.stdout), height: Infinity }).join('\n')}\n`);
  } finally {
    await client.close();
  }
}
