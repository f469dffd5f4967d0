/** How many batches one collector takes, and what an outage of its database does to its memory. */
import { spawnSync } from 'node:child_process';
import { Command } from 'commander';
import { formatBytes, formatCount } from '@iofs-ts/analysis/units';
import { readFlag } from '@iofs-ts/cli/collector/read-flag';
import { integer, oneOf } from '@iofs-ts/cli/settings/formats';
import { IofsError } from '@iofs-ts/core/errors';
import { Fleet } from './load.ts';
import { CollectorProcess, freePort, startDiscarder, startInfluxd } from './servers.ts';

const SAMPLES_PER_OUTAGE = 10;
const CASES = ['paced', 'flood', 'jobs', 'influxdb'];

interface Case {
  title: string;
  nodes: number;
  batches: number;
  paced?: boolean;
  /** Without a database the collector keeps jobs. */
  database?: (port: number) => Promise<() => void>;
}

function printRow(first: string, ...rest: (string | number)[]): void {
  const cells = rest.map((cell) => (typeof cell === 'number' ? formatCount(cell) : cell).padStart(15));
  console.log(first.padEnd(42) + cells.join(''));
}

/** The clock runs from the first request until the sink has the last batch. */
async function measure({ title, nodes, batches, paced, database }: Case): Promise<Fleet['bytes']> {
  const port = await freePort();
  const stopDatabase = await database?.(port);
  const collector = await new CollectorProcess(database && port).ready();
  const fleet = new Fleet(collector, nodes);
  const requests = Array.from({ length: nodes + batches }, () => fleet.next());
  await fleet.connect();
  // One round first, in which the code is compiled, and files and series are made.
  await fleet.flood(requests.splice(0, nodes));
  await collector.written(nodes);

  const [startMs, startCpu] = [performance.now(), collector.cpuSeconds()];
  const waits = paced ? await fleet.pace((index) => requests[index]) : await fleet.flood(requests).then(() => []);
  await collector.written(nodes + batches);
  const rate = batches / ((performance.now() - startMs) / 1000);
  const cpu = collector.cpuSeconds().map((seconds, at) => ((seconds - startCpu[at]!) / batches) * 1e6);
  const p99 = waits.sort((a, b) => a - b)[Math.floor(waits.length * 0.99)];
  printRow(title, rate, ...cpu, collector.megabytes('VmHWM'), p99 ?? '');
  fleet.close();
  collector.stop();
  stopDatabase?.();
  return fleet.bytes;
}

async function rates(nodes: number, seconds: number, wanted: string[]): Promise<void> {
  const few = Math.ceil(nodes / 6);
  const of = (count: number): string => `${formatCount(count)} nodes`;
  const half = nodes * Math.ceil(seconds / 2);
  const cases: Record<string, Case> = {
    paced: {
      title: `${of(nodes)}, 1 a second, discarded`,
      nodes,
      batches: nodes * seconds,
      paced: true,
      database: startDiscarder,
    },
    flood: { title: `${of(nodes)}, flat out, discarded`, nodes, batches: half, database: startDiscarder },
    jobs: { title: `${of(nodes)}, flat out, job store`, nodes, batches: half },
    influxdb: { title: `${of(few)}, flat out, InfluxDB`, nodes: few, batches: few * seconds, database: startInfluxd },
  };
  printRow('', 'batches/s', 'CPU µs/batch', 'main thread', 'peak MB', 'p99 answer ms');
  let bytes: Fleet['bytes'] | undefined;
  for (const name of wanted) {
    if (name === 'influxdb' && spawnSync('influxd', ['version']).error) printRow('InfluxDB: influxd is not installed');
    else bytes = await measure(cases[name]!);
  }
  if (bytes) console.log(`\nA batch has ${formatBytes(bytes.plain)}, and ${formatBytes(bytes.sent)} on the wire.`);
}

async function outage(nodes: number, seconds: number): Promise<void> {
  const port = await freePort();
  const collector = await new CollectorProcess(port).ready();
  const fleet = new Fleet(collector, nodes);
  await fleet.connect();
  const sample = async (when: string): Promise<void> => {
    const spool = [await collector.metric('spool_batches'), (await collector.metric('spool_bytes')) / 1e6];
    printRow(when, collector.megabytes('VmRSS'), collector.megabytes('VmHWM'), ...spool);
  };
  printRow(`${formatCount(nodes)} nodes, database down`, 'resident MB', 'peak MB', 'spool batches', 'spool MB');
  const downMs = performance.now();
  let sent = 0;
  for (let taken = 1; taken <= SAMPLES_PER_OUTAGE; taken++) {
    const untilMs = downMs + (1000 * seconds * taken) / SAMPLES_PER_OUTAGE;
    sent += (await fleet.pace(() => (performance.now() < untilMs ? fleet.next() : undefined))).length;
    await sample(`after ${Math.round((performance.now() - downMs) / 1000)} s`);
  }
  const stopDatabase = await startDiscarder(port);
  const startMs = performance.now();
  await collector.written(sent, (120 + 2 * seconds) * 1000);
  await sample(`all sent, ${Math.round((performance.now() - startMs) / 1000)} s after it came back`);
  fleet.close();
  collector.stop();
  stopDatabase();
}

const flags = new Command('scripts/run-ts scripts/fleet/bench.ts')
  .option('--nodes <count>', 'simulated nodes', '3000')
  .option('--seconds <count>', 'length of the paced case; the others are scaled to it', '10')
  .option('--only <case>', `one of ${CASES.join(', ')}`)
  .option('--outage <seconds>', 'instead, keep the database down this long and show memory over time')
  .parse()
  .opts<{ nodes: string; seconds: string; only?: string; outage?: string }>();

try {
  const nodes = readFlag('--nodes', integer(1, 19_000), flags.nodes);
  if (flags.outage !== undefined) await outage(nodes, readFlag('--outage', integer(10, 3600), flags.outage));
  else {
    const cases = flags.only === undefined ? CASES : [readFlag('--only', oneOf(CASES), flags.only)];
    await rates(nodes, readFlag('--seconds', integer(1, 60), flags.seconds), cases);
  }
} catch (error) {
  if (!(error instanceof IofsError)) throw error;
  console.error(`bench: ${error.message}`);
  process.exit(error.exitCode);
}
