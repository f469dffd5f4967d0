/** `iofs report --html` on a large made-up job, and on a tenth of it. */
import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { formatBytes } from '@iofs-ts/analysis/format/units';
import { writeJob, type JobShape } from '../load/large-job.ts';
import type { Section } from '../results.ts';
import { temporaryDirectory } from '../stage.ts';
import { execute, failure, IOFS } from '../system.ts';

const JOB: JobShape = { nodes: 100, ranksPerNode: 4, seconds: 3600 };
const PATIENCE_MS = 600_000;
const USAGE_HOOK = `process.on('exit', () => require('node:fs').writeSync(1, JSON.stringify(process.resourceUsage())));`;

async function measure(shape: JobShape): Promise<{ seconds: number; cpuSeconds: number; line: string }> {
  const { path, remove } = temporaryDirectory(tmpdir());
  const [page, hook] = [join(path, 'report.html'), join(path, 'usage.cjs')];
  writeFileSync(hook, USAGE_HOOK);
  const { profileBytes, writtenBytes } = writeJob(path, shape);
  const argv = ['env', `NODE_OPTIONS=--require=${hook}`, IOFS, 'report', path, '--html', page];
  const { seconds, stdout } = await execute(argv, path, { patienceMs: PATIENCE_MS });
  if (!readFileSync(page, 'utf8').includes(`value="${writtenBytes}" data-total="write.bytes"`)) {
    throw failure(`the page does not show the ${writtenBytes} bytes that the job wrote`);
  }
  const { maxRSS, userCPUTime, systemCPUTime } = JSON.parse(stdout) as NodeJS.ResourceUsage;
  const cpuSeconds = (userCPUTime + systemCPUTime) / 1e6;
  const line =
    `${shape.nodes} nodes × ${shape.ranksPerNode} ranks × ${shape.seconds} s, ${formatBytes(profileBytes)} of ` +
    `profiles: ${seconds.toFixed(1)} s (${cpuSeconds.toFixed(1)} s of CPU), ` +
    `${((maxRSS * 1024) / 1e6).toFixed(0)} MB at most, a page of ${(statSync(page).size / 1e6).toFixed(1)} MB`;
  remove();
  return { seconds, cpuSeconds, line };
}

export async function* largeReport(): AsyncGenerator<Section> {
  const tenth = await measure({ ...JOB, seconds: JOB.seconds / 10 });
  const whole = await measure(JOB);
  const [wall, cpu] = (['seconds', 'cpuSeconds'] as const).map((key) => (whole[key] / tenth[key]).toFixed(1));
  const growth = `Ten times the data took ${wall} times as long, and ${cpu} times the CPU.`;
  yield { suite: 'report', title: 'iofs report --html', text: [tenth.line, whole.line, growth].join('\n') };
}
