/** Prometheus metrics. They need no token, so no label may hold a user, a job, a host or a URL. */
import type { OutboxStatus } from '@iofs-ts/delivery/outbox';
import { collectDefaultMetrics, Counter, Gauge, Registry } from 'prom-client';
import { REFUSAL_CODES, type RefusalCode } from './refusal.ts';

type SinkStatus = OutboxStatus['sinks'][number];

export interface Readings {
  status(): OutboxStatus;
  spoolLimitBytes: number;
  connections(): number;
  bufferedBytes(): number;
  jobs(): number;
  jobBytes(): number;
}

export class Metrics {
  readonly registry = new Registry();
  /** Plain numbers, read when scraped: they change with every request. */
  readonly received = { requests: 0, batches: 0, bytes: 0 };
  readonly #rejected = new Map<RefusalCode, number>(REFUSAL_CODES.map((code) => [code, 0]));

  constructor(readings: Readings) {
    collectDefaultMetrics({ register: this.registry, eventLoopMonitoringPrecision: 50 });
    const one = (read: () => number) => (): [string, number][] => [['', read()]];
    const perSink = (read: (sink: SinkStatus) => number) => (): [string, number][] =>
      readings.status().sinks.map((sink) => [sink.kind, read(sink)]);

    this.#add(
      'received_requests_total',
      'Requests whose batches were stored',
      one(() => this.received.requests),
    );
    this.#add(
      'received_batches_total',
      'Batches stored, replays included',
      one(() => this.received.batches),
    );
    this.#add(
      'received_bytes_total',
      'Size of the stored batches',
      one(() => this.received.bytes),
    );
    this.#add('rejected_requests_total', 'Requests to store that were refused', () => [...this.#rejected], 'reason');
    this.#add(
      'written_batches_total',
      'Batches that a sink has finished',
      perSink((sink) => sink.writtenBatches),
      'sink',
    );
    this.#add(
      'sink_refusals_total',
      'Times a sink refused data for good',
      perSink((sink) => sink.refusals),
      'sink',
    );
    this.#add(
      'sink_errors_total',
      'Failed writes, which are retried',
      perSink((sink) => sink.errors),
      'sink',
    );
    this.#add(
      'pending_batches',
      'Batches that a sink still lacks',
      perSink((sink) => sink.pendingBatches),
      'sink',
    );
    this.#add(
      'lag_seconds',
      'How far a sink is behind',
      perSink((sink) => sink.lagSeconds),
      'sink',
    );
    this.#add(
      'spool_batches',
      'Batches in the spool',
      one(() => readings.status().batches),
    );
    this.#add(
      'spool_bytes',
      'Size of the spool',
      one(() => readings.status().bytes),
    );
    this.#add(
      'spool_limit_bytes',
      'Size at which the spool is full',
      one(() => readings.spoolLimitBytes),
    );
    this.#add(
      'connections',
      'Open connections',
      one(() => readings.connections()),
    );
    this.#add(
      'buffered_bytes',
      'Bodies held in memory',
      one(() => readings.bufferedBytes()),
    );
    this.#add(
      'jobs',
      'Jobs in the job store',
      one(() => readings.jobs()),
    );
    this.#add(
      'job_bytes',
      'Size of the job store',
      one(() => readings.jobBytes()),
    );
  }

  get rejectedRequests(): number {
    return [...this.#rejected.values()].reduce((sum, count) => sum + count);
  }

  countRejected(code: RefusalCode): void {
    this.#rejected.set(code, this.#rejected.get(code)! + 1);
  }

  #add(suffix: string, help: string, read: () => [string, number][], label?: string): void {
    const config = {
      name: `iofs_collector_${suffix}`,
      help,
      labelNames: label ? [label] : [],
      registers: [],
      collect(this: Counter | Gauge): void {
        this.reset();
        for (const [name, value] of read()) this.inc(label ? { [label]: name } : {}, value);
      },
    };
    this.registry.registerMetric(suffix.endsWith('_total') ? new Counter(config) : new Gauge(config));
  }
}
