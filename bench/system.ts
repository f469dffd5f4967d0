/** Child processes and temporary things, none of which may outlive the benchmark. */
import { spawn } from 'node:child_process';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { IofsError } from '@iofs-ts/core/errors';

/** This file runs from scripts/dist/bench. */
export const REPO = join(import.meta.dirname, '../../..');
export const IOFS = join(REPO, 'packages/cli/bin/iofs');
export const PATIENCE_MS = 120_000;

const undoings = new Set<() => void>();
process.on('exit', () => [...undoings].toReversed().forEach((undo) => undo()));
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => process.exit(1));

/** Runs `undo` once: when the returned function is called, or else at exit. */
export function atLatestOnExit(undo: () => void): () => void {
  undoings.add(undo);
  return () => {
    if (undoings.delete(undo)) undo();
  };
}

export function kill(pid: number): void {
  try {
    process.kill(pid, 'SIGKILL');
  } catch {
    // It has ended by itself.
  }
}

export function quote(word: string): string {
  return `'${word.replaceAll("'", `'\\''`)}'`;
}

export function failure(message: string): IofsError {
  return new IofsError('bench-failed', message);
}

export async function until(what: string, probe: () => boolean): Promise<void> {
  for (const deadline = Date.now() + PATIENCE_MS; !probe(); await sleep(10)) {
    if (Date.now() > deadline) throw failure(`gave up waiting for ${what}`);
  }
}

export interface Finished {
  seconds: number;
  stdout: string;
}

interface Watch {
  patienceMs?: number;
  started?: (pid: number) => void;
}

/** Runs a command to its end, which must be a success. */
export function execute(
  argv: string[],
  cwd: string,
  { patienceMs = PATIENCE_MS, started }: Watch = {},
): Promise<Finished> {
  return new Promise((resolve, reject) => {
    const startMs = performance.now();
    const child = spawn(argv[0]!, argv.slice(1), { cwd, detached: true, stdio: ['ignore', 'pipe', 'pipe'] });
    const stop = atLatestOnExit(() => child.pid !== undefined && kill(-child.pid));
    const timer = setTimeout(() => reject(failure(`${argv.join(' ')} took over ${patienceMs} ms`)), patienceMs);
    if (child.pid !== undefined) started?.(child.pid);
    let stdout = '';
    let stderr = '';
    child.stdout.setEncoding('utf8').on('data', (text: string) => (stdout += text));
    child.stderr.setEncoding('utf8').on('data', (text: string) => (stderr += text));
    child.on('error', (error) => (stderr = error.message));
    child.on('close', (code) => {
      clearTimeout(timer);
      stop();
      if (code === 0) resolve({ seconds: (performance.now() - startMs) / 1000, stdout });
      else reject(failure(`${argv.join(' ')} failed: ${stderr.trim()}`));
    });
  });
}
