// Where the run went, for real programs on slow storage. Load may stretch any time, so only relations are checked.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { need } from '../support/need.ts';
import { scratch } from '../support/scratch.ts';
import { SLOW_MOUNT_NEEDS, startSlowMount } from '../support/slow-mount.ts';
import { monitored, PYTHON } from './support.ts';

describe.for(['preload', 'direct'])('%s', (engine) => {
  async function onSlowFiles(context, name) {
    need(context, PYTHON, 'cc', ...SLOW_MOUNT_NEEDS);
    const slow = await startSlowMount(scratch(), { dataMs: 50 });
    onTestFinished(slow.stop);
    for (let file = 0; file < 10; file++) writeFileSync(join(slow.source, String(file)), 'x');
    const program = [PYTHON, '-S', join(import.meta.dirname, 'waits.py'), name];
    return monitored(slow.path, program, ['--engine', engine, '--watch', '.']);
  }

  test('threads that wait side by side wait once, and a sleep is idle', async (context) => {
    const { report, text, output } = await onSlowFiles(context, 'threads');
    expect(report.seconds.io).toBeGreaterThan(1.9);
    expect(report.time.filesystemSeconds).toBeGreaterThan(0.3);
    expect(report.operations.read.seconds).toBeGreaterThan(report.time.filesystemSeconds);
    expect(report.verdict.savingSeconds.high).toBeLessThan(Number(output) + 0.5);
    expect(report.time.idleSeconds + report.monitor.addedSeconds).toBeGreaterThan(0.5);
    expect(text).toMatch(/^Time .*% filesystem, .*% idle/ms);
  });

  test('a thread that nobody waits for is not blamed', async (context) => {
    const { report } = await onSlowFiles(context, 'aside');
    expect(report.operations.read.seconds).toBeGreaterThan(0.5);
    expect(report.verdict.answer).not.toBe('yes');
  });

  test('a worker that keeps ahead is not blamed', async (context) => {
    const { report } = await onSlowFiles(context, 'ahead');
    expect(report.workers).toMatchObject({ state: expect.stringMatching(/ahead|unclear/), count: 1 });
    expect(report.operations.read.seconds).toBeGreaterThan(1.3);
    expect(report.verdict.answer).not.toBe('yes');
  });

  test('a worker that starves the job is', async (context) => {
    const { report } = await onSlowFiles(context, 'starved');
    // On busy cores FUSE slows the worker enough to cast doubt on it.
    expect(report.verdict.answer).toMatch(engine === 'preload' ? /yes/ : /yes|maybe/);
    expect(report.findings.map(({ id }) => id)).toContain('starved-workers');
  });
});
