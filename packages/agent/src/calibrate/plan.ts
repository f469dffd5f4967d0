/** How much a calibration measures. */

const KIB = 1024;
const MIB = 1024 * KIB;
const GIB = 1024 * MIB;

export const LARGEST_CALL_BYTES = 16 * MIB;
export const MIN_FILE_BYTES = 2 * LARGEST_CALL_BYTES;

export interface CalibrationPlan {
  fileBytes: number;
  /** The sizes of calls, ascending, so that a slow filesystem runs out of time only for the largest. */
  sizes: readonly number[];
  /** How many calls of a size each scenario makes, if there is time. */
  calls: (bytes: number, fileBytes: number) => number;
  /** The time limit of the whole calibration. */
  seconds: number;
}

export const QUICK_PLAN: CalibrationPlan = {
  fileBytes: GIB,
  sizes: [2, 16, 128, KIB, 4 * KIB, 16 * KIB, 64 * KIB, 256 * KIB, MIB, 4 * MIB, LARGEST_CALL_BYTES],
  calls: (bytes, fileBytes) => Math.min(400, Math.max(12, fileBytes / 8 / bytes)),
  // Two minutes, less the time to start, to fit, and to free the file.
  seconds: 105,
};

/** As many sizes and calls as blackheap measures. */
export const THOROUGH_PLAN: CalibrationPlan = {
  fileBytes: 25 * GIB,
  sizes: Array.from({ length: 24 }, (_, index) => 2 ** (index + 1)),
  calls: () => 1000,
  seconds: Infinity,
};
