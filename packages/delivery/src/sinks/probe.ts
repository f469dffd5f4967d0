import { describeError } from '@iofs-ts/core/errors';
import type { DeliveryOptions } from '../options.ts';
import { CollectorSink } from './collector.ts';
import { createServerSinks } from './create.ts';

const PROBE_TIMEOUT_MS = 5000;

export interface ProbeResult {
  name: string;
  ok: boolean;
  /** Where it failed: the cause and the cure. */
  message: string;
}

/** Asks every configured server whether it would take data, without storing any. Each collector answers for itself. */
export function probeSinks(options: DeliveryOptions): Promise<ProbeResult[]> {
  const { urls = [], token } = options.collector ?? {};
  const collectors = urls.map((url) => new CollectorSink({ urls: [url], token }, options));
  const sinks = [...createServerSinks({ ...options, collector: undefined }), ...collectors];
  return Promise.all(
    sinks.map(async (sink) => {
      try {
        await sink.probe(AbortSignal.timeout(PROBE_TIMEOUT_MS));
        return { name: sink.name, ok: true, message: 'answers, and accepts the credentials' };
      } catch (error) {
        return { name: sink.name, ok: false, message: describeError(error) };
      } finally {
        await sink.close();
      }
    }),
  );
}
