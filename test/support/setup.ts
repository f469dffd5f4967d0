// Every test file gets a state directory of its own and no config file, and property tests are seeded.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';
import { afterAll } from 'vitest';

const home = mkdtempSync(join(tmpdir(), 'iofs-state-'));
process.env.XDG_STATE_HOME = home;
process.env.IOFS_CONFIG_PATH = join(home, 'empty.conf');
writeFileSync(process.env.IOFS_CONFIG_PATH, '');
afterAll(() => rmSync(home, { recursive: true, force: true }));

fc.configureGlobal({ seed: Number(process.env.TEST_SEED ?? 1) });

// A top-level bash whose stdin is a socket, as Node's pipes are, takes itself for a remote shell and runs ~/.bashrc.
process.env.SHLVL = '2';
