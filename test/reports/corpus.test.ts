// The quick part of the corpus of real programs. `npm run corpus` runs all of it, and measures the gains.
import { describe, expect, test } from 'vitest';
import { ENGINES } from '@iofs-ts/core/batch';
import { faultsOf, habitsOf } from '../../scripts/corpus/judge.ts';
import { PROGRAMS } from '../../scripts/corpus/programs.ts';
import { Stage } from '../../scripts/corpus/stage.ts';
import { need, REPO } from '../support/need.ts';
import { scratch } from '../support/scratch.ts';

const QUICK = PROGRAMS.filter(({ quick }) => quick);
/** What else must be so of the top finding. */
const DETAILS = {
  zarr: {
    evidence: { files: 150 },
    message: expect.stringContaining('"…/field.zarr/*.*" (150 files) 10 times each'),
  },
  h5py: { files: [expect.stringMatching(/field\.h5$/)], adviceFor: { h5py: expect.any(String) } },
};

describe.for(ENGINES.filter((engine) => engine !== 'fuse-native'))('%s', (engine) => {
  test.for(QUICK)('$name gets the findings that are true of it', { timeout: 240_000 }, async (program, context) => {
    need(
      context,
      engine === 'preload' ? 'cc' : 'fuse',
      ...program.packages.map((name) => `/var/lib/dpkg/info/${name}.list`),
    );
    const stage = new Stage(program, scratch(), REPO);
    await stage.prepare();
    const monitored = await stage.monitor(program.command, engine);
    expect(faultsOf(program, monitored), monitored.lines.join('\n')).toEqual([]);
    if (!program.mended) return;

    expect(habitsOf(monitored.summary)).toMatchObject([DETAILS[program.name] ?? {}]);
    const { summary } = await stage.monitor(program.mended.command, engine);
    expect(habitsOf(summary).filter(({ id }) => program.right.includes(id))).toEqual([]);
  });
});
