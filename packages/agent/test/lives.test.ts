import { spawn } from 'node:child_process';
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
