/** The collector's own health as the measurement `iofs_collector`, for sites that have Grafana but no Prometheus. */
import { hostname } from 'node:os';
import type { OutboxStatus } from '@iofs-ts/delivery/outbox';
import { escapeTag } from '@iofs-ts/delivery/points/tags';
import type { InfluxSink } from '@iofs-ts/delivery/sinks/influx';
import { SinkError } from '@iofs-ts/delivery/sinks/sink';
import type { Metrics } from './metrics.ts';

const EVERY_MS = 10_000;
/** These points bypass the spool. An hour of them waits in memory, so that an outage shows once it is over. */
const MOST_WAITING = 360;

/** Returns the function that stops it. */
export function startHeartbeat(
  influx: InfluxSink,
  port: string,
  metrics: Metrics,
  read: () => OutboxStatus,
): () => void {
  const series = `iofs_collector,collector=${escapeTag(`${hostname()}:${port}`)}`;
  const stopping = new AbortController();
  const waiting: Buffer[] = [];
  let before: Record<string, number> = {};
  let sending = false;

  function line(): string {
    const status = read();
    const sink = status.sinks.find(({ kind }) => kind === influx.kind)!;
    const totals = {
      received_batches: metrics.received.batches,
      rejected_requests: metrics.rejectedRequests,
      written_batches: sink.writtenBatches,
      sink_errors: sink.errors,
    };
    const fields = Object.entries(totals).map(([name, total]) => `${name}=${total - (before[name] ?? 0)}`);
    before = totals;
    fields.push(`spool_batches=${status.batches}`, `spool_bytes=${status.bytes}`, `lag_seconds=${sink.lagSeconds}`);
    return `${series} ${fields.join(',')},rss_bytes=${process.memoryUsage.rss()} ${Date.now()}000000\n`;
  }

  async function beat(): Promise<void> {
    if (waiting.length < MOST_WAITING) waiting.push(Buffer.from(line()));
    if (sending) return;
    sending = true;
    const lines = waiting.slice();
    try {
      await influx.send(lines, stopping.signal);
      waiting.splice(0, lines.length);
    } catch (error) {
      // The forwarder meets the same trouble, and reports it. Points that will never be taken must not block new ones.
      if (error instanceof SinkError && ['reject', 'split'].includes(error.action)) waiting.splice(0, lines.length);
    }
    sending = false;
  }

  const timer = setInterval(() => void beat(), EVERY_MS).unref();
  void beat();
  return () => {
    clearInterval(timer);
    stopping.abort();
  };
}
