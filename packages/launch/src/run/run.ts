/** `iofs run`. This process is the agent. It stays outside the command's namespace, and so never meets its own mount. */
import { constants, copyFileSync, fstatSync, openSync, readlinkSync } from 'node:fs';
import type { StepShare } from '@iofs-ts/core/batch';
import type { Child } from '@iofs-ts/linux/processes';
import type { ProfileWriter } from '@iofs-ts/core/profile/writer';
import { checkWritable, type Output } from '@iofs-ts/core/output/guard';
import { say, writeStderr } from '@iofs-ts/core/text/say';
import {
  closingOf,
  exitCodeOf,
  exitCodeOfFailedStart,
  handOverDescriptors,
  happensWithin,
  runEachStep,
} from '../process/ending.ts';
import { toFailure } from '../process/failure.ts';
import { lastArguments, takeInheritedState } from '../process/inherited-state.ts';
import { commandName } from '../view/placement.ts';
import { openProfile, profileName, profileOutput } from '../setup/profile.ts';
import { quoted } from '@iofs-ts/core/text/shell-quote';
import { SignalRelay } from '../process/signal-relay.ts';
import type { LoadSettings } from '../setup/settings.ts';
import { describeProcesses, processesIn } from './background.ts';
import { OtherNodes } from './other-nodes.ts';
import { releaseMounts, startCommand, startWatching, type Watched, withBackground } from './watched.ts';
import { OpenFileScanner } from './unwatched/scanner.ts';

export interface RunOptions {
  loadSettings: LoadSettings;
  watch?: string[];
  output?: string;
  force?: boolean;
  quiet?: boolean;
  html?: string;
}

/** How long background processes may hold the mount before the user is told of them. */
const GRACE_MS = 2000;
const SILENT_ROUNDS = 10;

/**
 * Waits until no process uses the mounts. Were the agent to leave earlier, the I/O of background processes would fail.
 */
async function waitForLastUser(watched: Watched, relay: SignalRelay): Promise<void> {
  const { placement } = watched;
  const namespace = placement.holder && readlinkSync(`/proc/self/fd/${placement.holder.mount}`);
  const over = Promise.race([releaseMounts(watched), relay.interrupted()]);
  for (let round = 1; !(await happensWithin(over, GRACE_MS)); round++) {
    const names = namespace ? processesIn(namespace) : [];
    // With no process left in the namespace, the cause is more likely a busy machine that is slow to unmount.
    if (namespace && names.length === 0 && round < SILENT_ROUNDS) continue;
    say(
      `waiting for background processes${names.length > 0 ? `: ${describeProcesses(names)}` : ''}; Ctrl-C cuts them off`,
    );
    return over;
  }
}

/**
 * Writes the profile again if the command has removed it. It often lies among the command's files, where `git clean` or
 * `rm *` gets it.
 */
function restoreIfRemoved(path: string, fd: number): void {
  if (fstatSync(fd).nlink === 0) copyFileSync(`/proc/self/fd/${fd}`, path, constants.COPYFILE_EXCL);
}

/** `words` is the command, unless this is only one rank of it. */
export async function report(path: string, fd: number, { quiet, html }: RunOptions, words?: string[]): Promise<void> {
  if (quiet && !html) return;
  if (!fstatSync(fd).isFile()) {
    if (html) say(`${html} is not written: --html needs a profile, and ${path} keeps none`);
    return;
  }
  const { summarizeProfiles, summaryText, trialOffer, writeHtml } = await import('./summary.ts');
  const summary = summarizeProfiles([`/proc/self/fd/${fd}`]);
  if (!quiet) writeStderr(`\n${summaryText(summary, 2)}\n`);
  const offer = !quiet && words && trialOffer(summary, words);
  if (offer) say(offer);
  if (!quiet) say(`for the full report: iofs report ${quoted(path)}`);
  if (html) await writeHtml(summary, html);
}

/** `share` is set where this process is itself one rank of a parallel run. */
export async function run(words: string[], options: RunOptions, share?: StepShare): Promise<never> {
  const inherited = takeInheritedState();
  const argv = lastArguments(words.length);
  const path = options.output ?? profileName();
  let profile: ProfileWriter | undefined;
  const giveUp = (code: number): never => {
    profile?.discard();
    return relay.exit(code);
  };
  const relay: SignalRelay = new SignalRelay(inherited, (signal) => giveUp(exitCodeOf({ signal })));
  let watched: Watched, child: Child, profileFd: number, startedMs: number, scanner: OpenFileScanner;
  try {
    const page: Output = { kind: 'page', path: options.html || undefined, flag: '--html' };
    checkWritable(page);
    const files = { outputs: [profileOutput(path, options.force), page], inputs: words };
    const create = (): ProfileWriter => (profile = openProfile(path, { overwrite: options.force }));
    const starting = startWatching({
      ...options,
      ...files,
      inherited,
      name: commandName(argv),
      createProfile: create,
      tell: say,
    });
    // A start that fails has discarded the profile itself.
    starting.catch(() => (profile = undefined));
    watched = await starting;
    profileFd = openSync(path, 'r');
    scanner = new OpenFileScanner({
      launcher: 'run',
      placement: watched.placement,
      fds: inherited.fds,
      words: argv.slice(1),
    });
    startedMs = performance.now();
    child = await startCommand(watched, argv, inherited, relay);
  } catch (error) {
    say(toFailure(error).message);
    return giveUp(exitCodeOfFailedStart(error));
  }
  handOverDescriptors(inherited, [2]);
  const otherNodes = new OtherNodes();
  scanner.follow(child, otherNodes.inspect);
  const ending = await child.ended;
  const closing = closingOf(ending, startedMs);
  await runEachStep([
    () => waitForLastUser(watched, relay),
    async () => {
      const unwatched = await withBackground(watched, await scanner.finish());
      // Without `--quiet`, the summary names these processes.
      if (options.quiet && unwatched?.background) say(`no longer counted: ${describeProcesses(unwatched.background)}`);
      (await watched.session.finish({ ...closing, step: share, ...otherNodes.closing(), unwatched })).forEach(say);
    },
    () => restoreIfRemoved(path, profileFd),
    () => report(path, profileFd, options, share ? undefined : words),
    async () => (await Promise.race([watched.session.drain(), relay.interrupted()]))?.forEach(say),
  ]);
  return relay.exit(exitCodeOf(ending), ending.signal);
}
