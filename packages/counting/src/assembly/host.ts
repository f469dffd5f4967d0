/** What the module asks of the aggregator, which is ordinary TypeScript: all that is rare, or needs strings. */

/** The file has left the table, or has been idle so long that its history starts afresh. Only after `keepNotes`. */
export declare function forgetFile(file: usize): void;

/** These three serve a file that was used in more than one stretch. They do what `files/stretches.ts` does for others. */
export declare function addRange(file: usize, owner: i32, reads: bool, start: f64, end: f64): f64;
export declare function forgetReadRanges(file: usize): void;
export declare function inheritWrittenRanges(from: usize, to: usize, owner: i32): f64;

/** Each of these adds one string to what is being packed. */
export declare function packFileName(file: usize): void;
export declare function packErrnoName(errno: i32): void;
export declare function packClassName(index: i32): void;

/** Asks the host to take what has been packed so far. */
export declare function emptyPacker(): void;

/** Called for each call, once `startTracing` has been. */
export declare function trace(file: usize, operation: i32, startMs: f64, offset: f64, result: f64, seconds: f64): void;
