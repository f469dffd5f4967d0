import { describeError, IofsError } from '@iofs-ts/core/errors';

/** An `IofsError` on its way from one process to another. */
export interface Failure {
  code: string;
  message: string;
  exitCode: number;
}

export function toFailure(error: unknown): Failure {
  const { code, exitCode } = error instanceof IofsError ? error : { code: 'unexpected', exitCode: 1 };
  return { code, exitCode, message: error instanceof Error ? error.message : describeError(error) };
}

export function fromFailure({ code, message, exitCode }: Failure): IofsError {
  return new IofsError(code, message, { exitCode });
}
