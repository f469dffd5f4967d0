// Whatever happens to the monitor, the program's I/O goes on, and the user is told what is missing.
import { execFileSync } from 'node:child_process';
import { mkdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { need } from '../support/need.ts';
import { nodeRequiring } from '../support/process.ts';
import { ENGINES, monitored, workplace } from './monitored.ts';

test.for([...ENGINES, 'preload'])(
  '%s: the totals stay exact when workers die under a running program',
  async (engine, context) => {
    need(context, 'fuse');
    const place = workplace();
    const node = nodeRequiring(join(import.meta.dirname, 'kill-worker.cjs'), place.top);
    const script = `
    for round in 1 2 3; do
      dd if=/dev/zero of=out$round bs=100 count=1000 &
      touch "$KILL_FILE"
      while [ -e "$KILL_FILE" ]; do sleep 0.05; kill -0 $PPID || exit; done
      wait $! || exit
    done`;
    const env = { IOFS_NODE: node, KILL_FILE: join(place.top, 'kill') };
    const { report, stderr } = await monitored(place, ['sh', '-c', script], { engine, env });

    for (const round of [1, 2, 3]) expect(statSync(join(place.data, `out${round}`)).size).toBe(100_000);
    expect(report.operations.write).toMatchObject({ count: 3000, bytes: 300_000, errors: 0 });
    expect(report).toMatchObject({ complete: true, losses: { workerRestarts: 3 } });
    expect(stderr).toContain("the aggregating worker died 3 times; the program's I/O went on");
  },
);

test("a full disk under the profile costs the profile's end, and the program nothing", async (context) => {
  need(context, 'fuse', 'root');
  const { top, data } = workplace();
  const disk = join(top, 'disk');
  mkdirSync(disk);
  execFileSync('mount', ['-t', 'tmpfs', '-o', 'size=16k', 'none', disk]);
  const script = 'for file in $(seq 400); do echo "$file" >"$file"; done; cat 400';
  const { report, stdout, stderr } = await monitored({ data, profile: join(disk, 'run.iofs') }, ['sh', '-c', script]);

  expect(stdout).toBe('400\n');
  expect(stderr).toMatch(/cannot write .*run\.iofs: no space left on device; I\/O goes on/);
  expect(stderr).toMatch(/the profile .*run\.iofs lacks \d+ intervals?: no space left on device/);
  expect(report.complete).toBe(false);
});
