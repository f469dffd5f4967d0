/** What the module asks of the preload engine's reader, which alone can reach the shared memory. */

/**
 * For a record that is rare, or needs the shared memory itself. Returns `READ_ON`; or when the record ended, if that
 * is after `limitMs`; or infinity, if the ring must wait for the next pass.
 */
export declare function readRecord(ringNumber: i32, cursor: i32, limitMs: f64): f64;
/** The record at the cursor cannot be right. */
export declare function skipDamage(ringNumber: i32): void;
/** Fills in `caller` with `setCaller`, for the ring's process in that watched directory. */
export declare function selectCaller(ringNumber: i32, mount: i32, caller: usize): void;
/** Returns the call's seconds without the time in which its process stood still, or -1 if there was none. */
export declare function shorten(ringNumber: i32, endMs: f64, seconds: f64): f64;

/** Returns twice the index of the name's watched directory, plus 1 if its whole directory lies in the same one. */
export declare function placeName(start: usize, length: i32): i32;
/** Writes the host's name for a name in a container to `scratch`, and returns its length. */
export declare function toHostName(start: usize, length: i32): i32;
export declare function nameDataset(ringNumber: i32, start: usize, length: i32): void;
/** A call had no name, so under `--watch` it may or may not count. */
export declare function reportUnnamed(ringNumber: i32): void;

/** In these, a `file` of 0 is one that the probe could not name. */
export declare function addLibraryCall(
  ringNumber: i32,
  file: usize,
  tag: i32,
  result: f64,
  seconds: f64,
  detail: f64,
): void;
/** The keys are hashes of the stack's text and of the file's name. */
export declare function addStackSample(
  stack: usize,
  length: i32,
  stackKey: f64,
  file: usize,
  fileKey: f64,
  kind: i32,
  weight: f64,
  result: f64,
  seconds: f64,
  jumped: bool,
): void;
export declare function addUnwatched(file: usize, reads: bool, count: f64, bytes: f64): void;
/** So many more bytes of a large file have been moved. */
export declare function addStripeBytes(file: usize, bytes: f64): void;
/** `from` is 0 if it lay in another watched directory. */
export declare function addRename(ringNumber: i32, from: usize, to: usize, endMs: f64): void;
