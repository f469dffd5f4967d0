/** The processes that the collector's benchmark runs, all on loopback and in temporary directories. */
import { spawn, type ChildProcess } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { createServer, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { orNone } from '@iofs-ts/core/errors';
import { atLatestOnExit, failure, IOFS, kill, PATIENCE_MS, until } from '../system.ts';
import type { Target } from './senders.ts';

const TICKS_PER_SECOND = 100;
/** Batches a second. */
const ABOVE_ANY_RATE = 20_000;

interface Service {
  child: ChildProcess;
  log(): string;
  stop(): void;
}

function startService(argv: (directory: string) => string[], env: (directory: string) => object): Service {
  const directory = mkdtempSync(join(tmpdir(), 'iofs-bench-'));
  const [program = '', ...rest] = argv(directory);
  const child = spawn(program, rest, {
    env: { PATH: process.env['PATH'], NODE_OPTIONS: process.env['NODE_OPTIONS'], ...env(directory) },
    stdio: ['ignore', 'ignore', 'pipe'],
    detached: true,
  });
  let log = '';
  child.stderr.setEncoding('utf8').on('data', (text: string) => (log = (log + text).slice(-20_000)));
  const stop = atLatestOnExit(() => {
    // The whole group, since a collector's helpers would go on writing to the directory.
    if (child.pid !== undefined) kill(-child.pid);
    rmSync(directory, { recursive: true, force: true, maxRetries: 5 });
  });
  return { child, log: () => log, stop };
}

async function listening(server: Server, port: number): Promise<number> {
  await once(server.listen(port, '127.0.0.1'), 'listening');
  return (server.address() as AddressInfo).port;
}

export async function freePort(): Promise<number> {
  const server = createServer();
  const port = await listening(server, 0);
  await once(server.close(), 'close');
  return port;
}

/** Takes InfluxDB's writes and throws them away, so that the collector does all of its own work. */
export async function startDiscarder(port: number): Promise<() => void> {
  const server = createServer((request, response) => {
    const answer = (): void => void response.writeHead(204).end();
    // InfluxDB 3 answers at its next flush, once a second.
    const atFlush = (): void => void setTimeout(answer, 1000 - (Date.now() % 1000));
    request.resume().on('end', request.url?.startsWith('/api/v3/') ? atFlush : answer);
  });
  await listening(server, port);
  return () => server.close().closeAllConnections();
}

export async function startInfluxd(port: number): Promise<() => void> {
  const backupPort = await freePort();
  const settings = (directory: string): object => ({
    INFLUXDB_REPORTING_DISABLED: 'true',
    INFLUXDB_REPORTING_ENABLED: 'false',
    INFLUXDB_BIND_ADDRESS: `127.0.0.1:${backupPort}`,
    INFLUXDB_HTTP_BIND_ADDRESS: `127.0.0.1:${port}`,
    INFLUXDB_META_DIR: `${directory}/meta`,
    INFLUXDB_DATA_DIR: `${directory}/data`,
    INFLUXDB_DATA_WAL_DIR: `${directory}/wal`,
  });
  const influxd = startService(() => ['influxd', '-config', '/dev/null'], settings);
  while (!(await fetch(`http://127.0.0.1:${port}/ping`).catch(() => false))) {
    if (influxd.child.exitCode !== null) throw failure(`influxd ended: ${influxd.log()}`);
    await sleep(50);
  }
  return () => influxd.stop();
}

function megabytesIn(status: string, key: string): number {
  return (Number(new RegExp(`^${key}:\\s*(\\d+)`, 'm').exec(status)?.[1]) * 1024) / 1e6;
}

export class CollectorProcess implements Target {
  readonly token = randomBytes(16).toString('hex');
  port = 0;
  readonly #service: Service;

  /** Without `databasePort` it keeps jobs. */
  constructor(databasePort: number | undefined, flags: string[] = [], iofs = IOFS) {
    const sink = databasePort ? [`--in-server=http://127.0.0.1:${databasePort}`, '--in-db=iofs', ...flags] : [];
    this.#service = startService(
      (directory) => [iofs, 'collector', '--listen=127.0.0.1:0', `--data-dir=${directory}`, '--spool-size=1T', ...sink],
      () => ({ IOFS_TOKEN: this.token, IOFS_CONFIG_PATH: '/dev/null' }),
    );
  }

  async ready(): Promise<this> {
    await until('the collector', () => {
      if (this.#service.child.exitCode !== null) throw failure(`the collector ended: ${this.#service.log()}`);
      this.port = Number(/"url":"http:\/\/127\.0\.0\.1:(\d+)"/.exec(this.#service.log())?.[1] ?? 0);
      return this.port > 0;
    });
    return this;
  }

  async metric(name: string): Promise<number> {
    const text = await (await fetch(`http://127.0.0.1:${this.port}/metrics`)).text();
    return Number(new RegExp(`^iofs_collector_${name}\\S* (\\S+)`, 'm').exec(text)?.[1]);
  }

  /** Waits until the sink has all of `count` batches. */
  async written(count: number, patienceMs = PATIENCE_MS): Promise<void> {
    const deadline = Date.now() + patienceMs;
    const unwritten = async (): Promise<number> => count - (await this.metric('written_batches_total'));
    for (let left = await unwritten(); left > 0; left = await unwritten()) {
      if (Date.now() > deadline) throw failure(`the sink did not get every batch: ${this.#service.log()}`);
      // A scrape lists every socket, so frequent ones would be a load of their own.
      await sleep(Math.min(1000, 20 + (1000 * left) / ABOVE_ANY_RATE));
    }
    if ((await this.metric('sink_refusals_total')) > 0) throw failure(`the sink refused data: ${this.#service.log()}`);
  }

  /** Resident memory, now (`VmRSS`) or at its peak (`VmHWM`), in millions of bytes. */
  megabytes(key: 'VmRSS' | 'VmHWM'): number {
    return megabytesIn(this.#proc('status'), key);
  }

  /** What its helper processes hold now, without the pages of Node's own file, which they share with it. */
  helperMegabytes(): number {
    const pids = this.#proc(`task/${this.#service.child.pid}/children`).split(' ').filter(Boolean);
    const held = pids.flatMap((pid) =>
      orNone(() => [megabytesIn(readFileSync(`/proc/${pid}/status`, 'utf8'), 'RssAnon')]),
    );
    return held.reduce((sum, megabytes) => sum + (megabytes || 0), 0);
  }

  /** Of the process, and of its main thread, which bounds the rate however many cores there are. */
  cpuSeconds(): number[] {
    return ['stat', `task/${this.#service.child.pid}/stat`].map((name) => {
      const [user, system] = this.#proc(name).split(') ')[1]!.split(' ').slice(11, 13);
      return (Number(user) + Number(system)) / TICKS_PER_SECOND;
    });
  }

  stop(): void {
    this.#service.stop();
  }

  #proc(name: string): string {
    return readFileSync(`/proc/${this.#service.child.pid}/${name}`, 'utf8');
  }
}
