// Preloaded into the agent: ends its aggregating worker whenever the file $KILL_FILE appears, and then removes that.
const { existsSync, rmSync } = require('node:fs');
const { isMainThread } = require('node:worker_threads');

if (isMainThread) {
  const request = process.env.KILL_FILE;
  let aggregator;
  process.on('worker', (worker) => {
    // No other thread has this limit.
    if (worker.resourceLimits.maxOldGenerationSizeMb === 512) aggregator = worker;
  });
  setInterval(() => {
    if (!aggregator || !existsSync(request)) return;
    void aggregator.terminate().then(() => rmSync(request));
    aggregator = undefined;
  }, 10).unref();
}
