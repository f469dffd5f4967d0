// What a standing agent must give back, or forget, to run for weeks. `npm run bench -- --suites soak` measures the whole.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Views } from '../../packages/agent/src/engines/preload/control.ts';
import { Symbolizer } from '../../packages/agent/src/engines/preload/sites/symbolizer.ts';
import { UncountedRows } from '../../packages/agent/src/engines/preload/uncounted.ts';
import { CONTROL, STATES, UNSEEN } from '../../packages/probe/src/layout.ts';
import { need } from '../support/need.ts';
import { succeed, until } from '../support/process.ts';
import { scratch } from '../support/scratch.ts';
import { residentBytes } from '../support/segments.ts';
import { converse, LOGIN, makeUser } from './support.ts';

/**
 * For each line `NAME PROCESSES CALLS`: that many children at once, or with 0 the process itself, write single bytes. Two
 * descriptors take turns, so that no call is a repeat.
 */
const WRITERS = `
import os, sys
def work(name, calls):
    fds = [os.open(name, os.O_WRONLY | os.O_CREAT) for _ in range(2)]
    for index in range(calls): os.pwrite(fds[index % 2], b'x', 0)
for line in sys.stdin:
    name, processes, calls = line.split()
    if processes == '0': work(name, int(calls))
    for _ in range(int(processes)):
        if os.fork() == 0: work(name, int(calls)); os._exit(0)
    for _ in range(int(processes)): os.wait()
    print(flush=True)`;

test('the shared memory of a burst is given back, and its rings then count exactly again', async (context) => {
  need(context, 'python3');
  const user = makeUser();
  const agent = await user.startAgent('--no-sites');
  const writers = converse(['sh', '-c', `${LOGIN}; exec python3 -c "$0"`, WRITERS], user.options);
  await writers.ask('living 0 100');
  process.kill(agent.pid, 'SIGSTOP');
  await writers.ask('burst 12 12000');
  expect(residentBytes(agent.segments)).toBeGreaterThan(6e6);
  process.kill(agent.pid, 'SIGCONT');
  await until('the memory', () => residentBytes(agent.segments) < 1e6, 90_000);
  await writers.ask('again 12 2000');
  await writers.ask('living 0 100');
  await agent.stop();
  expect(user.written()).toEqual({ living: 200, burst: 144_000, again: 24_000 });
});

test('the thousandth program still gets its function names, and no descriptor is left over', async (context) => {
  need(context, 'cc', 'addr2line', 'nm');
  const program = join(scratch(), 'program');
  await succeed(['cc', '-g', '-Wl,--build-id=0x0123', '-xc', '-o', program, '-'], { input: 'int main() {}' });
  const offset = Number.parseInt(/(\w+) T main/.exec((await succeed(['nm', program])).stdout)[1], 16);
  const symbolizer = new Symbolizer();
  for (let index = 0; index < 1000; index++) symbolizer.meet({ object: `/gone/${index}`, buildId: '', offset });
  const [frame, descriptors] = [{ object: program, buildId: '0123', offset }, readdirSync('/proc/self/fd')];
  symbolizer.framesAt(frame);
  symbolizer.finish(60_000);
  expect(symbolizer.framesAt(frame)).toMatchObject([{ function: 'main' }]);
  expect(readdirSync('/proc/self/fd')).toEqual(descriptors);
});

test('a program of another pid namespace that never arrives is reported in the end, and frees its row', () => {
  const control = new Views(new ArrayBuffer(CONTROL.bytes));
  const row = CONTROL.at.unseen;
  control.words[(row + UNSEEN.at.state) / 4] = STATES.PENDING;
  control.words[(row + UNSEEN.at.pidNamespace) / 4] = 4242;
  control.bytes.write('solver', row + UNSEEN.at.command);
  const rows = new UncountedRows();
  const after = (minutes) => {
    rows.sweep(control, minutes * 60_000, false);
    return rows.take().unseen;
  };
  expect([after(10), after(60), after(61)]).toEqual([
    undefined,
    [{ command: 'solver', pid: 0, reason: 'lost' }],
    undefined,
  ]);
});

test('a directory outside --watch is named, however many there were in earlier intervals', () => {
  const rows = new UncountedRows();
  for (let at = 0; at < 300; at++) {
    rows.outside(`/data/${at}`).read.count++;
    expect(rows.take().outside).toMatchObject([{ directory: `/data/${at}`, read: { count: 1 } }]);
  }
});
