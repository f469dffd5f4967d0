import type { DeliveryOptions } from '../options.ts';
import { CollectorSink } from './collector.ts';
import { ElasticsearchSink } from './elasticsearch/sink.ts';
import { InfluxSink } from './influx.ts';
import { OutfileSink } from './outfile.ts';
import type { ServerSink, Sink } from './sink.ts';

export function createServerSinks(options: DeliveryOptions): ServerSink[] {
  const { influx, elasticsearch, collector } = options;
  return [
    influx && new InfluxSink(influx, options),
    elasticsearch && new ElasticsearchSink(elasticsearch, options),
    collector && new CollectorSink(collector, options),
  ].filter((sink) => sink !== undefined);
}

export function createFileSinks(options: DeliveryOptions): Sink[] {
  return options.outfile === undefined ? [] : [new OutfileSink(options.outfile, options)];
}

/** Every sink that the options name. None connects before its first write. */
export function createSinks(options: DeliveryOptions): Sink[] {
  return [...createServerSinks(options), ...createFileSinks(options)];
}
