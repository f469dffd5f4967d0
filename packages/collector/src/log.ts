import { pino, stdTimeFunctions, type Logger } from 'pino';

/** One JSON object a line, on stderr. A log that is full or closed is no reason to stop collecting. */
export function createLog(): Logger {
  process.stderr.on('error', () => {});
  const formatters = { level: (level: string) => ({ level }) };
  return pino({ base: undefined, timestamp: stdTimeFunctions.isoTime, formatters }, process.stderr);
}
