// The built `iofs collector`, as a process.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { profileOf } from '../../packages/delivery/test/support/batches.ts';
import { IOFS, run, start, until } from '../support/process.ts';
import { scratch } from '../support/scratch.ts';

export const TOKEN = 'site-token-of-the-tests';

/** Resolves once it listens. `log()` gives its log's records so far. */
export async function startCollector(
  dataDirectory,
  flags = [],
  { prefix = [], listen = '127.0.0.1:0', env = {}, command = IOFS } = {},
) {
  const argv = [...prefix, command, 'collector', '--listen', listen, '--data-dir', dataDirectory, ...flags];
  const running = start(argv, { env: { IOFS_TOKEN: TOKEN, ...env }, timeoutMs: 300_000 });
  onTestFinished(async () => {
    running.kill();
    await running.done;
  });
  const log = () =>
    running.output.stderr
      .split('\n')
      .slice(0, -1)
      .map((line) => JSON.parse(line));
  const { url } = await until('the collector to listen', () => {
    if (running.child.exitCode !== null) throw new Error(running.output.stderr);
    return log().find(({ msg }) => msg === 'listening');
  });
  const stop = (signal = 'SIGTERM') => {
    running.kill(signal);
    return running.done;
  };
  return { url, log, stop, signal: running.kill };
}

export function profileFile(payloads) {
  const path = join(scratch(), 'made.iofs');
  writeFileSync(path, profileOf(payloads));
  return path;
}

export function push(profile, url, token = TOKEN, ...flags) {
  return run([IOFS, 'push', profile, '--collector', url, ...flags], { env: { IOFS_TOKEN: token } });
}
