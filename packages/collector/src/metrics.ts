/** Prometheus metrics. They need no token, so no label may hold a user, a job, a host or a URL. */
import type { OutboxStatus, SinkStatus } from '@iofs-ts/delivery/outbox';
import { collectDefaultMetrics, Counter, Gauge, Registry } from 'prom-client';
import { REFUSAL_CODES, type RefusalCode } from './refusal.ts';

type MetricRow<Source> = [name: string, help: string, read: (source: Source) => number];

const SINK_FIGURES: MetricRow<SinkStatus>[] = [
  ['written_batches_total', 'Batches that a sink has finished', (sink) => sink.writtenBatches],
  ['sink_refusals_total', 'Times a sink refused data for good', (sink) => sink.refusals],
  ['sink_errors_total', 'Failed writes, which are retried', (sink) => sink.errors],
  ['pending_batches', 'Batches that a sink still lacks', (sink) => sink.pendingBatches],
  ['lag_seconds', 'How far a sink is behind', (sink) => sink.lagSeconds],
];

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
  /** These change with every request, so they are plain numbers, copied into the registry only when it is scraped. */
  readonly received = { requests: 0, batches: 0, bytes: 0 };
  readonly #rejected = new Map<RefusalCode, number>(REFUSAL_CODES.map((code) => [code, 0]));

  constructor(readings: Readings) {
    collectDefaultMetrics({ register: this.registry, eventLoopMonitoringPrecision: 50 });
    const { received } = this;
    const figures: MetricRow<void>[] = [
      ['received_requests_total', 'Requests whose batches were stored', () => received.requests],
      ['received_batches_total', 'Batches stored, replays included', () => received.batches],
      ['received_bytes_total', 'Size of the stored batches', () => received.bytes],
      ['spool_batches', 'Batches in the spool', () => readings.status().batches],
      ['spool_bytes', 'Size of the spool', () => readings.status().bytes],
      ['spool_limit_bytes', 'Size at which the spool is full', () => readings.spoolLimitBytes],
      ['connections', 'Open connections', () => readings.connections()],
      ['buffered_bytes', 'Bodies held in memory', () => readings.bufferedBytes()],
      ['jobs', 'Jobs in the job store', () => readings.jobs()],
      ['job_bytes', 'Size of the job store', () => readings.jobBytes()],
    ];
    for (const [name, help, read] of figures) this.#add(name, help, () => [['', read()]]);
    for (const [name, help, read] of SINK_FIGURES) {
      this.#add(name, help, () => readings.status().sinks.map((sink) => [sink.kind, read(sink)]), 'sink');
    }
    this.#add('rejected_requests_total', 'Requests to store that were refused', () => [...this.#rejected], 'reason');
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
