import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { expect, onTestFinished, test } from 'vitest';
import { Processes } from '../src/aggregate/callers/processes.ts';
import { Signals } from '../src/events/signals.ts';

test('a process that was met with no environment, as during an exec, gets its rank without a further call', async () => {
  const script = `read go; OMPI_COMM_WORLD_RANK=3 exec /bin/sh -c 'echo started; read never'`;
  const child = spawn('/usr/bin/env', ['-i', '/bin/sh', '-c', `echo waiting; ${script}`]);
  onTestFinished(() => void child.kill('SIGKILL'));
  await once(child.stdout, 'data');
  const processes = new Processes(new Signals());
  const met = processes.meet({ pid: child.pid, parent: 1, signature: 1, command: Buffer.from('solver') });
  processes.beginPass(50);
  expect(met.describe().rank).toBeUndefined();

  child.stdin.write('\n');
  await once(child.stdout, 'data');
  processes.beginPass(500);
  expect(met.describe().rank).toBe(3);
});
