// Preloaded into the agent: holds it up between starting a child and listening for it, as a busy machine may.
process.on('newListener', (name) => {
  if (name === 'SIGCHLD') Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 300);
});
