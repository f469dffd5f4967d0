import { spawn } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { REPO } from './need.ts';

/** The built command. `npm test` builds before it runs. */
export const IOFS = join(REPO, 'packages/cli/bin/iofs');

/** Makes a Node for `IOFS_NODE` in `directory`, which loads `script` first. */
export function nodeRequiring(script, directory) {
  const node = join(directory, 'node');
  writeFileSync(node, `#!/bin/sh\nexec '${process.execPath}' --require '${script}' "$@"`, { mode: 0o755 });
  return node;
}

/**
 * Starts `argv` in a process group of its own, which is killed after `timeoutMs` or by `kill()`.
 * `output` fills as it runs; `done` resolves with `{ code, signal, stdout, stderr }`.
 */
export function start(argv, { timeoutMs = 110_000, input = '', env = {}, ...options } = {}) {
  const child = spawn(argv[0], argv.slice(1), { detached: true, env: { ...process.env, ...env }, ...options });
  const output = { stdout: '', stderr: '' };
  child.stdout?.setEncoding('utf8').on('data', (text) => (output.stdout += text));
  child.stderr?.setEncoding('utf8').on('data', (text) => (output.stderr += text));
  child.stdin?.on('error', () => {}).end(input);
  let running = true;
  const kill = (signal = 'SIGKILL') => {
    try {
      if (running) process.kill(-child.pid!, signal);
    } catch (error) {
      if (error.code !== 'ESRCH') throw error;
    }
  };
  const done = new Promise((resolve, reject) => {
    const timer = setTimeout(() => {
      kill();
      reject(new Error(`${argv.join(' ')} took over ${timeoutMs} ms\n${output.stderr}`));
    }, timeoutMs);
    child.on('error', reject).on('close', (code, signal) => {
      running = false;
      clearTimeout(timer);
      resolve({ code, signal, ...output });
    });
  });
  return { child, output, done, kill };
}

export function run(argv, options = {}) {
  return start(argv, options).done;
}

/** Like `run`, but any exit code but 0 throws. */
export async function succeed(argv, options = {}) {
  const result = await run(argv, options);
  if (result.code !== 0) {
    throw new Error(`${argv.join(' ')} ended with ${result.code ?? result.signal}\n${result.stdout}${result.stderr}`);
  }
  return result;
}

/** Polls until `probe` returns something truthy, and returns that. */
export async function until(what, probe, timeoutMs = 60_000) {
  for (const deadline = Date.now() + timeoutMs; Date.now() < deadline; await sleep(25)) {
    const value = await probe();
    if (value) return value;
  }
  throw new Error(`gave up waiting for ${what}`);
}
