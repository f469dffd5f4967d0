/** The one table of sinks. A row's key is also the key of that sink's options in `DeliveryOptions`. */
import { CollectorSink } from './collector.ts';
import { ElasticsearchSink } from './elasticsearch/sink.ts';
import { InfluxSink } from './influx.ts';
import { OutfileSink } from './outfile.ts';
import type { ServerSink, SharedSinkOptions, Sink } from './sink.ts';

/**
 * - `database`: a server that keeps the data. A collector that has none keeps a profile of each job instead.
 * - `relay`: a server that passes the data on.
 * - `file`: a local file. Unlike a server, it has no spool, and `iofs doctor` does not probe it.
 */
type SinkRow<Options> =
  | { role: 'database' | 'relay'; class: new (options: Options, shared: SharedSinkOptions) => ServerSink }
  | { role: 'file'; class: new (options: Options, shared: SharedSinkOptions) => Sink };

const ROWS = {
  influx: { role: 'database', class: InfluxSink },
  elasticsearch: { role: 'database', class: ElasticsearchSink },
  collector: { role: 'relay', class: CollectorSink },
  outfile: { role: 'file', class: OutfileSink },
} as const;

export type SinkKey = keyof typeof ROWS;
export type SinkRole = SinkRow<unknown>['role'];
export type SinkOptions = { [Key in SinkKey]: ConstructorParameters<(typeof ROWS)[Key]['class']>[0] };

export const SINKS: { [Key in SinkKey]: SinkRow<SinkOptions[Key]> } = ROWS;
export const SINK_KEYS = Object.keys(SINKS) as SinkKey[];
