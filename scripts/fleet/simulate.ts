/** `scripts/simulate-fleet`: sends a simulated cluster's batches by the same route as real agents do. */
import { setTimeout as sleep } from 'node:timers/promises';
import { Command, CommanderError } from 'commander';
import { formatCount } from '@iofs-ts/analysis/format/units';
import { readFlag } from '@iofs-ts/cli/collector/read-flag';
import { settingError } from '@iofs-ts/cli/settings/config-file';
import { addSettingFlags } from '@iofs-ts/cli/settings/flags';
import { integer, seconds } from '@iofs-ts/cli/settings/formats';
import { loadSettings } from '@iofs-ts/cli/settings/load';
import { encodeBatch } from '@iofs-ts/core/codec';
import { EXIT_USAGE, IofsError } from '@iofs-ts/core/errors';
import { CHUNK_LIMITS } from '@iofs-ts/delivery/forward/forwarder';
import { Transfer } from '@iofs-ts/delivery/forward/transfer';
import { createSinks } from '@iofs-ts/delivery/sinks/create';
import type { Sink } from '@iofs-ts/delivery/sinks/sink';
import { SimulatedNode } from './node.ts';

const NODES_PER_JOB = 8;
const STORMING_JOB = 2;
const ATTEMPTS = 5;
const MONTH_SECONDS = 31 * 86_400;

const EXAMPLES = `
Every point has the tag demo=true, and every host, user and job a name that starts with "demo-". The collector's
first page shows only the last five minutes, so give --live for it.

Examples:
  IOFS_TOKEN=... scripts/simulate-fleet --collector http://localhost:8471 --live 10m
  scripts/simulate-fleet --in-server http://localhost:8086 --in-db iofs --nodes 200 --live 10m`;

async function deliver(sink: Sink, payloads: Buffer[]): Promise<void> {
  const failed = (reason: string): IofsError => new IofsError('send-failed', `cannot send to ${sink.name}: ${reason}`);
  const transfer = new Transfer(sink, payloads, (reason) => {
    throw failed(reason);
  });
  for (let attempt = 1; ; attempt++) {
    const failure = await transfer.run(new AbortController().signal);
    if (!failure) return;
    if (failure.action === 'hold' || attempt === ATTEMPTS) throw failed(failure.message);
    await sleep(failure.details.retryAfterMs ?? 200 * attempt);
  }
}

async function simulate(command: Command): Promise<void> {
  const flags = command.opts<Record<'nodes' | 'storm' | 'history' | 'live' | 'interval', string>>();
  const count = readFlag('--nodes', integer(1, 100_000), flags.nodes);
  const stepMs = Math.round(1000 * readFlag('--interval', seconds(0.05, 3600), flags.interval));
  const fromMs = Date.now() - Math.round(1000 * readFlag('--history', seconds(0, MONTH_SECONDS), flags.history));
  const untilMs = Date.now() + 1000 * readFlag('--live', seconds(0, MONTH_SECONDS), flags.live);
  const { delivery, tags } = loadSettings(command);
  const sinks = createSinks(delivery);
  if (sinks.length === 0) throw settingError('there is nowhere to send to: give --collector or --in-server');

  const stormMs = 1000 * readFlag('--storm', seconds(0, MONTH_SECONDS), flags.storm);
  const job = Math.min(STORMING_JOB, Math.floor((count - 1) / NODES_PER_JOB));
  const site = { nodesPerJob: NODES_PER_JOB, storm: stormMs > 0 ? { job, fromMs: Date.now() - stormMs } : undefined };
  const nodes = Array.from({ length: count }, (_, index) => new SimulatedNode(index, tags, site));
  const waiting: Buffer[] = [];
  let sent = 0;
  const flush = async (): Promise<void> => {
    const payloads = waiting.splice(0);
    await Promise.all(sinks.map((sink) => deliver(sink, payloads)));
    sent += payloads.length;
  };
  try {
    for (let endMs = fromMs + stepMs; endMs <= untilMs; endMs += stepMs) {
      if (endMs > Date.now()) await flush().then(() => sleep(Math.max(0, endMs - Date.now())));
      for (const node of nodes) {
        if (waiting.push(encodeBatch(node.nextBatch(endMs - stepMs, endMs))) >= CHUNK_LIMITS.batches) await flush();
      }
    }
    await flush();
  } finally {
    await Promise.all(sinks.map((sink) => sink.close()));
  }
  console.log(`Sent ${formatCount(sent)} batches of ${formatCount(count)} simulated nodes, tagged demo=true.`);
}

const program = new Command('scripts/simulate-fleet')
  .description('Fill a collector or a database with the invented I/O of a cluster.')
  .option('--nodes <count>', 'nodes; eight make a job', '40')
  .option('--history <time>', 'how much of the past to fill', '1h')
  .option('--live <time>', 'then go on in real time for this long', '0')
  .option('--storm <time>', 'one job began a metadata storm this long ago; 0 for none', '90s')
  .option('--interval <time>', 'time between two batches of a node', '10s')
  .addHelpText('after', EXAMPLES)
  .exitOverride();

try {
  await simulate(addSettingFlags(program, ['sinks', 'collectorClient']).parse());
} catch (error) {
  if (error instanceof CommanderError) process.exit(error.exitCode && EXIT_USAGE);
  if (!(error instanceof IofsError)) throw error;
  console.error(`simulate-fleet: ${error.message}`);
  process.exitCode = error.exitCode;
}
