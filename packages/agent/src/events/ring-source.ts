/** A ring's memory and identity. It survives `workerData` and `postMessage`. */
export interface RingHandle {
  readonly memory: SharedArrayBuffer;
  /** The `Signals` that all rings of an agent share. */
  readonly signals: SharedArrayBuffer;
}

/** Hands out the rings of one mount: one for each serving thread. Main thread only. */
export interface RingSource {
  acquire: () => RingHandle;
  /** Its thread has ended. What is still in the ring is aggregated all the same. */
  release: (ring: RingHandle) => void;
}
