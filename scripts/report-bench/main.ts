/** Times `iofs report --html` on a large made-up job, and on a tenth of it. */
import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { formatBytes } from '@iofs-ts/analysis/units';
import { writeJob, type JobShape } from './job.ts';

/** This script runs from scripts/dist/report-bench. */
const MAIN = join(import.meta.dirname, '../../../packages/cli/dist/main.js');
const USAGE_HOOK = `process.on('exit', () => require('node:fs').writeSync(3, JSON.stringify(process.resourceUsage())));`;

function measure(root: string, shape: JobShape): number {
  const directory = join(root, `${shape.nodes}x${shape.seconds}`);
  const [page, hook] = [join(directory, 'report.html'), join(root, 'usage.cjs')];
  mkdirSync(directory);
  writeFileSync(hook, USAGE_HOOK);
  const { profileBytes, writtenBytes } = writeJob(directory, shape);

  const startMs = performance.now();
  const { status, output } = spawnSync(process.execPath, ['-r', hook, MAIN, 'report', directory, '--html', page], {
    stdio: ['ignore', 'ignore', 'pipe', 'pipe'],
    encoding: 'utf8',
  });
  const seconds = (performance.now() - startMs) / 1000;
  if (status !== 0) throw new Error(`iofs report failed: ${output[2]}`);
  if (!readFileSync(page, 'utf8').includes(`value="${writtenBytes}" data-total="write.bytes"`)) {
    throw new Error(`${page} does not show the ${writtenBytes} bytes that the job wrote`);
  }
  const { maxRSS, userCPUTime, systemCPUTime } = JSON.parse(output[3]!) as NodeJS.ResourceUsage;
  console.log(
    `${shape.nodes} nodes × ${shape.ranksPerNode} ranks × ${shape.seconds} s (${formatBytes(profileBytes)} of profiles): ` +
      `${seconds.toFixed(1)} s (${((userCPUTime + systemCPUTime) / 1e6).toFixed(1)} s of CPU), ` +
      `${((maxRSS * 1024) / 1e6).toFixed(0)} MB at most, a page of ${(statSync(page).size / 1e6).toFixed(1)} MB`,
  );
  return seconds;
}

const { values } = parseArgs({
  options: {
    nodes: { type: 'string', default: '100' },
    ranks: { type: 'string', default: '4' },
    seconds: { type: 'string', default: '3600' },
    keep: { type: 'boolean', default: false },
  },
});
const shape = { nodes: Number(values.nodes), ranksPerNode: Number(values.ranks), seconds: Number(values.seconds) };
if (!Object.values(shape).every((value) => Number.isInteger(value) && value > 0) || shape.seconds < 10) {
  console.error('report-bench: --nodes, --ranks and --seconds take whole numbers, and --seconds at least 10');
  process.exit(2);
}

const root = mkdtempSync(join(tmpdir(), 'iofs-report-bench-'));
try {
  console.log('iofs report --html (targets for 100 nodes × 1 hour: 30 s, 500 MB, a page of 5 MB)');
  const tenth = measure(root, { ...shape, seconds: Math.round(shape.seconds / 10) });
  const whole = measure(root, shape);
  console.log(`Ten times the data took ${(whole / tenth).toFixed(1)} times as long.`);
} finally {
  if (values.keep) console.log(`The profiles and pages are in ${root}`);
  else rmSync(root, { recursive: true });
}
