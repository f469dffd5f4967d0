/** The time that `iofs run` adds to a program, beside the summary's estimate of it. */
import { join } from 'node:path';
import { formatSeconds } from '@iofs-ts/analysis/format/units';
import { summarizeProfiles } from '@iofs-ts/analysis/load/summarize';
import type { Options } from '../options.ts';
import { spread, type Section } from '../results.ts';
import { temporaryDirectory } from '../stage.ts';
import { FUSE_ENGINES } from '../subjects.ts';
import { execute, IOFS } from '../system.ts';

/** The first gives the cost of a request, and the second that of a MiB. The others only check the estimate. */
const PROGRAMS = {
  'dd, 512 B': 'dd if=input of=output bs=512 count=10000',
  'dd, 1 MiB': 'for pass in 1 2 3 4; do dd if=input of=output bs=1M conv=notrunc; done',
  'tar and rm': 'mkdir tree && tar xf tree.tar -C tree && rm -r tree',
  'grep -r': 'for pass in 1 2 3; do grep -r -v x parts; done',
};
const PREPARE = `head -c 64M /dev/zero > input && mkdir parts &&
  head -c 4M input | split -b 4K -a 3 - parts/ && tar cf tree.tar parts`;

/** The shell times the program alone: the monitor's start and end are no part of the run time. */
async function timed(prefix: string[], script: string, cwd: string): Promise<number> {
  const clocked = `TIMEFORMAT=%R LC_ALL=C; { time { ${script}; } >/dev/null 2>&1; } 2>&1`;
  return Number((await execute([...prefix, 'bash', '-c', clocked], cwd)).stdout);
}

function median(values: number[]): number {
  return spread(values).median;
}

export async function* overhead({ rounds, storage }: Options): AsyncGenerator<Section> {
  const data = temporaryDirectory(storage?.[0] ?? 'tmpfs');
  const profile = join(data.path, 'run.iofs');
  await execute(['sh', '-c', PREPARE], data.path);
  const lines: string[] = [];
  for (const engine of FUSE_ENGINES) {
    const monitor = [IOFS, 'run', '-q', '--force', '-o', profile, '--engine', engine, '--mode', 'exact', '--'];
    const measured = [];
    for (const [name, script] of Object.entries(PROGRAMS)) {
      const added = [];
      for (let round = 0; round < rounds; round++) {
        const plain = await timed([], script, data.path);
        added.push((await timed(monitor, script, data.path)) - plain);
      }
      const { monitor: estimate, operations } = summarizeProfiles([profile]);
      const mebibytes = ((operations.read?.bytes ?? 0) + (operations.write?.bytes ?? 0)) / 2 ** 20;
      const seconds = median(added);
      measured.push({ seconds, requests: estimate.requests, mebibytes });
      lines.push(
        `${engine.padEnd(13)}${name.padEnd(12)}added ${formatSeconds(seconds)}, estimated ` +
          `${formatSeconds(estimate.addedSeconds)} (${(estimate.addedSeconds / seconds).toFixed(2)}×)`,
      );
    }
    const [small, large] = [measured[0]!, measured[1]!];
    const request = small.seconds / small.requests;
    const mebibyte = (large.seconds - large.requests * request) / large.mebibytes;
    lines.push(
      `${engine.padEnd(13)}costs ${formatSeconds(request)} a request and ${formatSeconds(mebibyte)} a MiB`,
      '',
    );
  }
  data.remove();
  lines.push('The estimate takes these two costs from packages/analysis/src/verdict/monitor-cost.ts.');
  yield { suite: 'overhead', title: "the monitor's added time, and its estimate", text: lines.join('\n') };
}
