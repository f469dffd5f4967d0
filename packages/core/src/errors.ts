import { getSystemErrorMap } from 'node:util';

/** A failure that the user can act on. Its message is one line: what failed, on which path or key, and what to do. */
export class IofsError extends Error {
  /** Stable and machine-readable, such as `profile-too-new`. */
  readonly code: string;
  readonly exitCode: number;

  constructor(code: string, message: string, options: { exitCode?: number; cause?: unknown } = {}) {
    super(message, { cause: options.cause });
    this.name = 'IofsError';
    this.code = code;
    this.exitCode = options.exitCode ?? 1;
  }
}

export const EXIT_USAGE = 2;

/** The `code` of a system error, such as `ENOENT`, or of an `IofsError`. */
export function errorCode(error: unknown): string | undefined {
  return error instanceof Error && 'code' in error && typeof error.code === 'string' ? error.code : undefined;
}

/** Linux's words for a positive errno. */
export function describeErrno(errno: number): string {
  return getSystemErrorMap().get(-errno)?.[1] ?? `error ${errno}`;
}

/** The cause in a few words, without the call and path that Node adds to a system error. */
export function describeError(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  const known = 'errno' in error && typeof error.errno === 'number' ? getSystemErrorMap().get(error.errno) : undefined;
  return known?.[1] ?? error.message;
}

/** The list, or an empty one if reading it fails: processes and files come and go while they are being listed. */
export function orNone<Item>(list: () => Item[]): Item[] {
  try {
    return list();
  } catch {
    return [];
  }
}
