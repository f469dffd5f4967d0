import type { Command } from 'commander';
import { skippedNotices } from '@iofs-ts/analysis/coverage/notices';
import { findProfiles } from '@iofs-ts/analysis/load/find-profiles';
import { describeError, EXIT_USAGE, IofsError } from '@iofs-ts/core/errors';
import { hasServers, hasSinks, type DeliveryOptions } from '@iofs-ts/delivery/options';
import { pushBatches, pushSpool, type PushResult } from '@iofs-ts/delivery/push';
import { createServerSinks, createSinks } from '@iofs-ts/delivery/sinks/create';
import { batches } from '@iofs-ts/delivery/spool/backlog';
import { listSegments } from '@iofs-ts/delivery/spool/owner';
import { isSpoolInUse, surveySpool } from '@iofs-ts/delivery/spool/survey';
import { say } from '@iofs-ts/core/text/say';
import { guardOutputs } from '@iofs-ts/core/output/guard';
import { flagText } from '../settings/flags.ts';
import { loadSettings } from '../settings/load.ts';
import { storedBatches } from './stored.ts';

function nowhere(): IofsError {
  const message =
    'there is nowhere to send to: give --collector, --in-server or --es-server, or set one in the config file';
  return new IofsError('no-destination', message, { exitCode: EXIT_USAGE });
}

function fail(message: string): void {
  say(message);
  process.exitCode = 1;
}

function report({ name, writtenBatches, problem, lastRefusal }: PushResult): void {
  if (problem !== undefined) fail(`gave up on ${name} after ${batches(writtenBatches)}: ${problem}`);
  if (lastRefusal !== undefined) fail(`${name} refused some or all of the data: ${lastRefusal}`);
  if (problem === undefined && lastRefusal === undefined) say(`sent ${batches(writtenBatches)} to ${name}`);
}

async function pushFiles(paths: string[], options: DeliveryOptions): Promise<void> {
  if (!hasSinks(options)) throw nowhere();
  const found = findProfiles(paths);
  const files = found.files.map(({ path }) => path);
  guardOutputs([{ kind: 'outfile', path: options.outfile, flag: '--outfile' }], files);
  const problems = new Set(
    skippedNotices(
      found.leftOut.filter(({ harmless }) => !harmless),
      Infinity,
    ),
  );
  const sending = createSinks(options).map((sink) => {
    return pushBatches(sink, storedBatches(files, options.tags, problems), options.drainMs);
  });
  const results = await Promise.all(sending);
  problems.forEach((problem) => fail(problem));
  for (const result of results) if (problems.size === 0 || result.writtenBatches > 0 || result.problem) report(result);
}

async function pushLeftovers(directory: string, options: DeliveryOptions): Promise<void> {
  await listSegments(directory).catch((error: unknown) => {
    throw new IofsError('spool-unreadable', `cannot read the spool in ${directory}: ${describeError(error)}`);
  });
  const results = hasServers(options)
    ? await pushSpool(createServerSinks(options), directory, options.drainMs, { info() {}, warn: say })
    : [];
  results.forEach(report);
  const leftovers = await surveySpool(directory);
  for (const { destination, batches: count } of leftovers)
    say(`${directory} holds ${batches(count)} for ${destination}`);
  if (await isSpoolInUse(directory))
    say(`agents that may still be running own other files in ${directory}, which were left to them`);
  if (!hasServers(options)) throw nowhere();
  if (leftovers.length > 0 && results.every((result) => result.writtenBatches === 0 && !result.problem)) {
    fail(
      `give the settings of that destination; or, to send the data here instead, name its files: ${directory}/*.spool`,
    );
  }
}

export async function push(paths: string[], command: Command): Promise<void> {
  const { delivery } = loadSettings(command);
  const options = {
    ...delivery,
    // The outfile in a config file is an agent's. One that is asked for here is an export, and must be whole.
    outfile: flagText(command, 'outfile') === undefined ? undefined : delivery.outfile,
    outfileBytes: flagText(command, 'max-outfile-size') === undefined ? Infinity : delivery.outfileBytes,
  };
  const isSpool = paths.length === 1 && (await listSegments(paths[0]!).catch(() => [])).length > 0;
  if (paths.length === 0 || isSpool) await pushLeftovers(paths[0] ?? options.spoolDirectory, options);
  else await pushFiles(paths, options);
}
