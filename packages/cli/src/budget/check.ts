/** `iofs check`: runs a command, and judges its I/O by a budget or writes the budget anew. */
import { accessSync, appendFileSync, constants, existsSync, mkdtempSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { lossNotices } from '@iofs-ts/analysis/coverage/notices';
import { unseenNotices } from '@iofs-ts/analysis/coverage/unseen';
import { unwatchedNotice } from '@iofs-ts/analysis/coverage/unwatched';
import { plural } from '@iofs-ts/analysis/format/units';
import { summarizeProfiles } from '@iofs-ts/analysis/load/summarize';
import { OTHER, type Summary } from '@iofs-ts/analysis/summary';
import { describeError, EXIT_USAGE, IofsError } from '@iofs-ts/core/errors';
import { replaceTextFile } from '@iofs-ts/core/output/write';
import { ProfileReader } from '@iofs-ts/core/profile/reader';
import { print, say, writeStderr } from '@iofs-ts/core/text/say';
import { exitCodeOf } from '@iofs-ts/launch/process/ending';
import { lastArguments, takeInheritedState } from '@iofs-ts/launch/process/inherited-state';
import { type Budget, emptyBudget, MMAP } from './budget.ts';
import { judge } from './judge.ts';
import { readBudget } from './read.ts';
import { hasFailed, type Result, resultAsMarkdown, resultAsText } from './result.ts';
import { runMonitored, settingOf } from './run.ts';
import { updatedRows } from './update.ts';
import { type RunSetting, type Use, usageOf } from './usage.ts';
import { formatBudget } from './write.ts';

export interface CheckOptions {
  budget: string;
  update?: boolean;
  markdown?: string | true;
}

function refuse(message: string): never {
  throw new IofsError('budget-usage', message, { exitCode: EXIT_USAGE });
}

function writing<Value>(path: string, write: () => Value): Value {
  try {
    return write();
  } catch (error) {
    return refuse(`cannot write ${path}: ${describeError(error)}`);
  }
}

/** Whatever can be refused is refused before the command runs, which may take long. */
function prepare({ budget: path, update, markdown }: CheckOptions): Budget {
  if (typeof markdown === 'string' && resolve(markdown) === resolve(path)) refuse('--markdown names the budget itself');
  for (const output of [update && path, markdown].filter((each) => typeof each === 'string')) {
    writing(output, () => accessSync(existsSync(output) ? output : dirname(output), constants.W_OK));
  }
  const status = existsSync(path) && statSync(path);
  if (status && !(status.isFile() && status.size === 0)) return readBudget(path);
  return update
    ? emptyBudget()
    : refuse(`the budget ${path} is ${status ? 'empty' : 'missing'}: write it with --update`);
}

function gapsOf(summary: Summary, usage: Use[], { allowedUnseen }: Budget): string[] {
  const unseen = summary.unseen?.filter(({ command }) => !allowedUnseen.includes(command));
  const counted = new Set(usage.map(({ path }) => path ?? OTHER));
  const mappings = allowedUnseen.includes(MMAP) ? [] : summary.mappings?.filter(({ path }) => counted.has(path));
  const notices = unseenNotices({ ...summary, unseen, mappings }, undefined);
  return [
    ...notices,
    ...(notices.length > 0 ? ['To accept that, add "allow-unseen = PROGRAM", or "= mmap", to the budget.'] : []),
    ...(summary.missed ? [unwatchedNotice(summary.missed, summary)] : []),
    // Under preload, a call that lost its detail still counts for its file.
    ...lossNotices({ ...summary, lostEvents: 0 }),
    ...(summary.complete ? [] : ['The profile is incomplete: a part of the job was not monitored to its end.']),
  ];
}

function conclude(profile: string, budget: Budget, setting: RunSetting, options: CheckOptions): number {
  const summary = summarizeProfiles([profile]);
  const reader = new ProfileReader(profile);
  const usage = usageOf(reader.batches(), setting, budget.ignored);
  reader.close();
  const gaps = gapsOf(summary, usage, budget);
  const updates = options.update && gaps.length === 0;
  const rows = options.update ? updatedRows(budget.rows, usage) : budget.rows;
  if (updates) replaceTextFile(options.budget, 'the budget', formatBudget({ ...budget, rows }));
  const result: Result = {
    ...judge({ ...budget, rows }, usage),
    budgetPath: options.budget,
    gaps,
    sampledCalls: summary.sampledCalls ?? [],
    directory: setting.directory,
  };
  if (updates) say(`wrote ${plural(rows.length, 'row')} to ${options.budget}`);
  else writeStderr(resultAsText(result));
  if (options.update && !updates) say(`${options.budget} is not written`);
  const { markdown } = options;
  if (markdown === true) print(resultAsMarkdown(result));
  else if (markdown) writing(markdown, () => appendFileSync(markdown, resultAsMarkdown(result)));
  return hasFailed(result) ? 1 : 0;
}

export async function check(words: string[], options: CheckOptions): Promise<never> {
  const inherited = takeInheritedState();
  const budget = prepare(options);
  const setting = settingOf(inherited);
  const scratch = writing(`to ${tmpdir()}`, () => mkdtempSync(join(tmpdir(), 'iofs-check-')));
  let exitCode: number;
  try {
    const profile = join(scratch, 'check.iofs');
    // Markdown on standard output has that to itself.
    const output = options.markdown === true ? 2 : 1;
    exitCode = exitCodeOf(await runMonitored(lastArguments(words.length), inherited, profile, output));
    if (exitCode === 0) exitCode = conclude(profile, budget, setting, options);
    else
      say(`the command ended with ${exitCode}, so ${options.budget} is not ${options.update ? 'written' : 'checked'}`);
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
  process.exit(exitCode);
}
