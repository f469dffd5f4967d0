/** Where batches go. Plain data that survives JSON; it holds secrets, so it never belongs in a log or a command line. */
import type { SharedSinkOptions } from './sinks/sink.ts';
import { SINK_KEYS, SINKS, type SinkOptions, type SinkRole } from './sinks/table.ts';

export interface DeliveryOptions extends Partial<SinkOptions>, SharedSinkOptions {
  spoolDirectory: string;
  spoolBytes: number;
  /** The spool is removed when the agent ends, so no message may point to it. */
  temporarySpool?: boolean;
  /** How long to keep sending at exit. */
  drainMs: number;
}

/** Where delivery reports its troubles, one line at a time. A pino logger fits. */
export interface DeliveryLog {
  info(message: string): void;
  warn(message: string): void;
}

function rolesIn(options: DeliveryOptions): SinkRole[] {
  return SINK_KEYS.filter((key) => options[key] !== undefined).map((key) => SINKS[key].role);
}

export function hasSinks(options: DeliveryOptions): boolean {
  return rolesIn(options).length > 0;
}

export function hasServers(options: DeliveryOptions): boolean {
  return rolesIn(options).some((role) => role !== 'file');
}

export function hasDatabase(options: DeliveryOptions): boolean {
  return rolesIn(options).includes('database');
}
