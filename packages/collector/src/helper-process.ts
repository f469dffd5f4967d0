/** The collector's heavy work runs in processes of low priority, and so takes neither time nor heap from ingestion. */
import type { ChildProcess } from 'node:child_process';
import { constants, setPriority } from 'node:os';
import { builtFile } from '@iofs-ts/core/installation';

const HEAP_MIB = 1024;

/** A helper reads what strangers sent, and needs none of the secrets in the environment. */
export const HELPER_ENV = { TZ: process.env['TZ'] };

/** Node's arguments for running `NAME.entry.ts`. */
export function helperArguments(name: string, ...rest: string[]): string[] {
  return [`--max-old-space-size=${HEAP_MIB}`, builtFile(`${name}.cjs`), ...rest];
}

export function lowerPriority({ pid }: ChildProcess): void {
  try {
    if (pid) setPriority(pid, constants.priority.PRIORITY_LOW);
  } catch {
    // It has ended already, or a sandbox forbids this. It works at any priority.
  }
}
