import { spawn } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { Lives } from '../src/aggregate/time/lives.ts';
import { sharedNowMs } from '../src/events/clock.ts';

test('a process that is born during a round of looks has one life', () => {
  const roundMs = sharedNowMs() - 500;
  const child = spawn('sleep', ['60']);
  onTestFinished(() => void child.kill());
  const lives = new Lives(0);
  lives.followCommand(child.pid, true, roundMs - 1000);
  lives.look(roundMs);
  lives.look(sharedNowMs() + 50, true);
  const [row] = lives.take();
  expect([row.pid, row.ended]).toEqual([child.pid, undefined]);
});

test('a process that is a zombie before its record is read has one life, and a later one with its pid another', () => {
  const child = spawn('sleep', ['0.1']);
  // Node reaps no child while this test keeps its thread busy.
  while (!readFileSync(`/proc/${child.pid}/stat`, 'latin1').includes(') Z '));
  const startedMs = sharedNowMs() - 20;
  const lives = new Lives(0);
  const runAt = (atMs) => {
    const program = { pid: child.pid, command: 'sleep', startedMs: atMs, hasProbe: true, inCalls: { endMs: atMs } };
    lives.meet(program, { startedMs: atMs });
    lives.exit(program, { endMs: atMs + 1, runningSeconds: 0, queuedSeconds: 0, userSeconds: 0, systemSeconds: 0 });
  };
  lives.followCommand(child.pid, true, 0);
  lives.look(sharedNowMs(), true);
  runAt(startedMs);
  runAt(sharedNowMs() + 1000);
  expect(lives.take()).toHaveLength(2);
});

test('a child that waits to be reaped has no row after its last', () => {
  const child = spawn('true');
  while (!readFileSync(`/proc/${child.pid}/stat`, 'latin1').includes(') Z '));
  const lives = new Lives(0);
  lives.followCommand(process.pid, true, 0);
  const rowsOfChild = (laterMs) => {
    lives.look(sharedNowMs() + laterMs, true);
    return (lives.take() ?? []).filter(({ pid }) => pid === child.pid).length;
  };
  expect([rowsOfChild(20), rowsOfChild(40), rowsOfChild(60)]).toEqual([1, 0, 0]);
});
