import { defineConfig } from 'vitest/config';
import { BaseSequencer } from 'vitest/node';

const SLOW = /\/test\/(conformance|differential|faults|programs|runtimes)\/|(install|corpus|patterns|storm-mail)\.test/;

/** A fresh checkout has no timings, so vitest starts with the largest files. These are small, and would end alone. */
class SlowFirst extends BaseSequencer {
  async sort(files) {
    const isSlow = ({ moduleId }) => Number(SLOW.test(moduleId));
    return (await super.sort(files)).toSorted((a, b) => isSlow(b) - isSlow(a));
  }
}

export default defineConfig({
  test: {
    include: ['packages/*/test/**/*.test.ts', 'test/**/*.test.ts'],
    setupFiles: ['test/support/setup.ts'],
    // Only a hang is to reach these: a loaded machine takes several times as long as an idle one.
    testTimeout: 120_000,
    hookTimeout: 120_000,
    expect: { poll: { timeout: 60_000 } },
    // Most tests wait on mounts and servers rather than compute.
    maxWorkers: 3,
    sequence: { sequencer: SlowFirst },
  },
});
