/** One collector under a simulated fleet. Its own command has more cases, such as a long outage: see its `--help`. */
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Section } from '../results.ts';
import { temporaryDirectory } from '../stage.ts';
import { execute, REPO } from '../system.ts';

const PATIENCE_MS = 20 * 60_000;

export async function* collector(): AsyncGenerator<Section> {
  // The command is killed if this process is interrupted, and then removes nothing itself.
  const scratch = temporaryDirectory(tmpdir());
  const command = [join(REPO, 'scripts/run-ts'), join(REPO, 'scripts/fleet/bench.ts')];
  const { stdout } = await execute(['env', `TMPDIR=${scratch.path}`, ...command], REPO, PATIENCE_MS);
  scratch.remove();
  yield { suite: 'collector', title: 'one collector and a simulated fleet, on this machine together', text: stdout };
}
