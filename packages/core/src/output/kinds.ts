/** The kinds of file that iofs writes, and how an existing file is told by its first bytes. */

interface Kind {
  /** What messages call a file of this kind. */
  noun: string;
  /** Matches the start of such a file, read as Latin-1. */
  start: RegExp;
  /** Set for kinds that are appended to. Other text whose path matches is accepted too, such as a job's log. */
  appended?: RegExp;
}

const LOG_PATH = /\.(log|out|err|lp)(\.\w+)?$|\/logs?\/|(^|\/)(iofs[^/]*|log|out)$/;

const KINDS = {
  profile: { noun: 'profile', start: /^IOFSPROF/ },
  calibrationPage: { noun: 'calibration page', start: /^<!doctype html>[^]*<title>Calibration of /i },
  page: { noun: 'page', start: /^(\xef\xbb\xbf)?\s*<(!doctype html|html)/i },
  trace: { noun: 'trace', start: /^[^\n]{0,4}timestamp_unix\W+operation_type/i },
  perfetto: { noun: 'Perfetto trace', start: /^\{[^\n]*"traceEvents"/ },
  model: { noun: 'model', start: /^[^\n]*y_intercept/i },
  // A version such as "3.41" in 8 bytes, then the number 6567223.
  darshan: { noun: 'Darshan log', start: /^\d\.\d\d[^]{4}(7\x35d\0{5}|\0{5}d\x357)/ },
  log: { noun: 'log', start: /^\S+ \S+ iofs\[\d+\]: /, appended: LOG_PATH },
  outfile: { noun: 'outfile', start: /^iofs_\w+,/, appended: LOG_PATH },
} satisfies Record<string, Kind>;

export type OutputKind = keyof typeof KINDS;
export const OUTPUT_KINDS: Record<OutputKind, Kind> = KINDS;

/** Enough to reach the title of a page. */
export const START_BYTES = 1024;

/** Describes a file that an output of this kind must not overwrite. `start` is its first bytes, at least one. */
export function describeIfForeign(path: string, start: string, kind: OutputKind): string | undefined {
  const { start: own, appended, noun } = OUTPUT_KINDS[kind];
  if (own.test(start)) return undefined;
  if (start.startsWith('#!') || start.startsWith('\x7fELF')) return 'a program';
  const other = Object.values(OUTPUT_KINDS).find((known) => !known.appended && known.start.test(start));
  if (other) return `a ${other.noun}, not an earlier ${noun}`;
  if (!appended?.test(path)) return `not an earlier ${noun}`;
  // A log that was truncated while a writer had it open begins with zeros.
  return /[^\0]\0/.test(start) ? 'not text' : undefined;
}
