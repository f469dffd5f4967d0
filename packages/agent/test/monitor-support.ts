import { join } from 'node:path';
import { readProfile } from '@iofs-ts/core/profile/reader';
import { expect, onTestFinished } from 'vitest';
import { scratch } from '../../../test/support/scratch.ts';
import { startMonitor } from '../src/monitor/monitor.ts';
import { createRecorder } from '../src/events/ring-recorder.ts';
import { createProfile } from '@iofs-ts/core/profile/writer';

export const AGENT = { host: 'n1', engine: 'direct', mode: 'exact', user: 'me', mounts: ['/data'], tags: {} };

/** A recorder with short ways to say what happened. Every call takes 1 µs unless told otherwise. */
export function scripted(recorder) {
  const name = (path) => {
    const bytes = Buffer.from(path);
    recorder.setPath(bytes, 0, bytes.length);
  };
  return {
    recorder,
    as: (threadId, uid = process.getuid()) => recorder.caller(threadId, uid),
    call(operation, path, result = 0, ms = 0.001) {
      name(path);
      const now = performance.now();
      recorder.call(operation, now - ms, now, result);
    },
    transfer(operation, path, offset, size, { handle = 1, result = size, ms = 0.001 } = {}) {
      name(path);
      const now = performance.now();
      recorder.transfer(operation, now - ms, now, result, handle, offset, size);
    },
  };
}

/** A real monitor with its worker and profile, fed by this thread in place of an engine. */
export function testMonitor({ path = join(scratch(), 'test.iofs'), maxBytes = 0, ...options } = {}) {
  const messages = [];
  const say = (message) => void messages.push(message);
  const profile = createProfile(path, { maxBytes });
  const monitor = startMonitor({
    agent: AGENT,
    intervalSeconds: 60,
    joinIdle: !options.delivery,
    profile,
    log: say,
    notice: say,
    ...options,
  });
  onTestFinished(() => monitor.finish({ seconds: 0 }).then(() => {}));
  return {
    monitor,
    path,
    messages,
    thread: (mount = 0) => scripted(createRecorder(monitor.rings(mount).acquire())),
    batches: () => [...readProfile(path)],
    finish: async () => {
      const losses = await monitor.finish({ seconds: 1, exitCode: 0 });
      const batches = [...readProfile(path)];
      return { losses, batches, scopes: batches.flatMap((batch) => batch.scopes) };
    },
  };
}

export function sum(rows, figure) {
  return rows.reduce((total, row) => total + (figure(row) ?? 0), 0);
}

/** The file rows, and the process rows, hold each operation's calls, bytes and time exactly once. */
export function expectRowsToAddUp(scopes) {
  for (const scope of scopes) {
    for (const [name, stats] of Object.entries(scope.operations)) {
      for (const rows of [scope.files, scope.processes]) {
        expect(sum(rows, (row) => row[name]?.count ?? row.calls?.[name]?.[0])).toBe(stats.count);
        expect(sum(rows, (row) => row[name]?.seconds ?? row.calls?.[name]?.[1])).toBeCloseTo(stats.seconds, 6);
        if (name === 'read' || name === 'write') expect(sum(rows, (row) => row[name]?.bytes)).toBe(stats.bytes);
      }
    }
  }
}

/** The workers that this thread starts from now on. */
export function watchWorkers() {
  const workers = [];
  const add = (worker) => void workers.push(worker);
  process.on('worker', add);
  onTestFinished(() => void process.off('worker', add));
  return workers;
}
