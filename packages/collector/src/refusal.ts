import type { RefusalCause } from '@iofs-ts/core/wire/refusal-cause';

const STATUS = {
  malformed: 400,
  unauthorized: 401,
  'not-found': 404,
  'wrong-method': 405,
  stalled: 408,
  'too-large': 413,
  'wrong-media-type': 415,
  'invalid-batch': 422,
  busy: 429,
  'report-failed': 500,
  internal: 500,
  'spool-full': 503,
  unavailable: 503,
} as const;

export type RefusalCode = keyof typeof STATUS;
export const REFUSAL_CODES = Object.keys(STATUS) as RefusalCode[];

/** A request that is answered with an error. The code is the `reason` label of the metrics. */
export class Refusal extends Error {
  readonly code: RefusalCode;
  readonly status: number;
  readonly headers: Record<string, string>;
  /** Only with the code `invalid-batch`. */
  override readonly cause: RefusalCause | undefined;

  constructor(code: RefusalCode, message: string, headers: Record<string, string> = {}, cause?: RefusalCause) {
    super(message);
    this.cause = cause;
    this.code = code;
    this.status = STATUS[code];
    this.headers = headers;
  }
}

/** The wait is spread from `seconds` to twice that, so that a fleet does not come back all at once. */
export function retryLater(code: RefusalCode, message: string, seconds: number): Refusal {
  return new Refusal(code, message, { 'retry-after': String(Math.round(seconds * (1 + Math.random()))) });
}
