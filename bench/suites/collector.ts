/** How many batches one collector takes, and what an outage of its database does to its memory. */
import { spawnSync } from 'node:child_process';
import { formatBytes, formatCount } from '@iofs-ts/analysis/format/units';
import type { SimulatedSite } from '../../scripts/fleet/node.ts';
import { Fleet } from '../fleet/senders.ts';
import { CollectorProcess, freePort, startDiscarder, startInfluxd } from '../fleet/servers.ts';
import { chosen, type Options, scaled } from '../options.ts';
import type { Section } from '../results.ts';
import { table } from '../tables.ts';

const SAMPLES_PER_OUTAGE = 10;
const PACED_SECONDS = 10;
const USUAL_NODES = 3000;
export const COLLECTOR_CASES = ['paced', 'flood', 'jobs', 'influxdb', 'influxdb3'];

export interface IntakeCase {
  title: string;
  nodes: number;
  batches: number;
  paced?: boolean;
  /** Without a database the collector keeps jobs. */
  database?: (port: number) => Promise<() => void>;
  flags?: string[];
  site?: SimulatedSite;
  /** Another checkout's command. */
  iofs?: string;
}

type Row = (string | number)[];

function render(heading: string[], rows: Row[]): string {
  const cells = rows.map((row) => row.map((cell) => (typeof cell === 'number' ? formatCount(cell) : cell)));
  return table('lrrrrrr', heading, cells);
}

export interface IntakeResult {
  rate: number;
  peakMegabytes: number;
  row: Row;
  bytes: Fleet['bytes'];
}

/** The clock runs from the first request until the sink has the last batch. */
export async function measureIntake(load: IntakeCase): Promise<IntakeResult> {
  const { title, nodes, batches, paced, database, flags, site, iofs } = load;
  const port = await freePort();
  const stopDatabase = await database?.(port);
  const collector = await new CollectorProcess(database && port, flags, iofs).ready();
  const fleet = new Fleet(collector, nodes, site);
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
  const peakMegabytes = collector.megabytes('VmHWM');
  fleet.close();
  collector.stop();
  stopDatabase?.();
  return {
    rate,
    peakMegabytes,
    row: [title, rate, ...cpu, peakMegabytes, fleet.retries, p99 ?? ''],
    bytes: fleet.bytes,
  };
}

export function intakeTable(results: IntakeResult[]): string {
  const heading = ['', 'batches/s', 'CPU µs/batch', 'main thread', 'peak MB', 'retries', 'p99 answer ms'];
  const rows = results.map(({ row }) => row);
  return render(heading, rows);
}

async function rates(options: Options): Promise<string> {
  const { nodes = USUAL_NODES } = options;
  const seconds = Math.ceil(options.duration ?? scaled(PACED_SECONDS, options));
  const few = Math.ceil(nodes / 6);
  const of = (count: number): string => `${formatCount(count)} nodes`;
  const half = nodes * Math.ceil(seconds / 2);
  const cases: Record<string, IntakeCase> = {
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
    influxdb3: {
      title: `${of(nodes)}, flat out, answered once a second`,
      nodes,
      batches: nodes * seconds,
      database: startDiscarder,
      flags: ['--in-version=3'],
    },
  };
  const results: IntakeResult[] = [];
  const notes: string[] = [];
  for (const [name, load] of chosen(cases, options)) {
    if (name === 'influxdb' && spawnSync('influxd', ['version']).error) notes.push('influxd is not installed.');
    else results.push(await measureIntake(load));
  }
  const bytes = results.at(-1)?.bytes;
  if (bytes) notes.push(`A batch has ${formatBytes(bytes.plain)}, and ${formatBytes(bytes.sent)} on the wire.`);
  return [intakeTable(results), ...notes].join('\n\n').trimEnd();
}

async function outage(nodes: number, seconds: number): Promise<string> {
  const rows: Row[] = [];
  const port = await freePort();
  const collector = await new CollectorProcess(port).ready();
  const fleet = new Fleet(collector, nodes);
  await fleet.connect();
  const sample = async (when: string): Promise<void> => {
    const spool = [await collector.metric('spool_batches'), (await collector.metric('spool_bytes')) / 1e6];
    rows.push([when, collector.megabytes('VmRSS'), collector.megabytes('VmHWM'), ...spool]);
  };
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
  return render(
    [`${formatCount(nodes)} nodes, database down`, 'resident MB', 'peak MB', 'spool batches', 'spool MB'],
    rows,
  );
}

export async function* collector(options: Options): AsyncGenerator<Section> {
  const text = options.outage ? await outage(options.nodes ?? USUAL_NODES, options.outage) : await rates(options);
  if (text) yield { suite: 'collector', title: 'one collector and a simulated fleet, on this machine together', text };
}
