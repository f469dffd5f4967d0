import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['packages/*/test/**/*.test.ts', 'test/**/*.test.ts'],
    setupFiles: ['test/support/setup.ts'],
    // Only a hang is to reach these: a loaded machine takes several times as long as an idle one.
    testTimeout: 120_000,
    hookTimeout: 120_000,
    // Most tests wait on mounts and servers rather than compute.
    maxWorkers: 3,
  },
});
