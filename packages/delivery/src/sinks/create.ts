/** Makes the sinks that the options name. None connects before its first write. */
import type { DeliveryOptions } from '../options.ts';
import type { ServerSink, SharedSinkOptions, Sink } from './sink.ts';
import { SINK_KEYS, type SinkKey, type SinkOptions, SINKS } from './table.ts';

function serverSinkOf<Key extends SinkKey>(
  key: Key,
  given: Partial<SinkOptions>,
  shared: SharedSinkOptions,
): ServerSink[] {
  const row = SINKS[key];
  const own: SinkOptions[Key] | undefined = given[key];
  return own !== undefined && row.role !== 'file' ? [new row.class(own, shared)] : [];
}

function fileSinkOf<Key extends SinkKey>(key: Key, given: Partial<SinkOptions>, shared: SharedSinkOptions): Sink[] {
  const row = SINKS[key];
  const own: SinkOptions[Key] | undefined = given[key];
  return own !== undefined && row.role === 'file' ? [new row.class(own, shared)] : [];
}

export function createServerSinks(options: DeliveryOptions): ServerSink[] {
  return SINK_KEYS.flatMap((key) => serverSinkOf(key, options, options));
}

export function createFileSinks(options: DeliveryOptions): Sink[] {
  return SINK_KEYS.flatMap((key) => fileSinkOf(key, options, options));
}

export function createSinks(options: DeliveryOptions): Sink[] {
  return [...createServerSinks(options), ...createFileSinks(options)];
}
