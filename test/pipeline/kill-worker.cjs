// Preloaded into the agent: makes its aggregating worker fail whenever the file $KILL_FILE appears, and then removes that.
// It sends a message that the worker cannot read. `terminate` would abort the whole process if the worker were in koffi.
const { existsSync, rmSync } = require('node:fs');
const { isMainThread, MessagePort } = require('node:worker_threads');

if (isMainThread) {
  const request = process.env.KILL_FILE;
  let toWorker;
  MessagePort.prototype.on = function (event, listener) {
    // The threads of `direct` say that they are ready too, with their mode.
    const note = (report) => report?.kind === 'ready' && !report.mode && (toWorker = this);
    if (event === 'message') this.addListener(event, note);
    return this.addListener(event, listener);
  };
  setInterval(() => {
    if (!toWorker || !existsSync(request)) return;
    toWorker.once('close', () => rmSync(request)).postMessage(null);
    toWorker = undefined;
  }, 10).unref();
}
