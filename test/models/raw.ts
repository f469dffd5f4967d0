// Made-up measurements of a disk with a cache in front of it.
import { SCENARIOS } from '../../packages/core/src/model/classifier.ts';

/** `[seconds per call, seconds per byte]` */
export const DISK = {
  SameOffset: [1e-6, 1e-10],
  Sequential: [2e-5, 1e-9],
  Reverse: [1e-4, 4e-9],
  RandomUncached: [4e-4, 2e-8],
};

export function typical(scenario, bytes, costs = DISK) {
  return costs[scenario][0] + costs[scenario][1] * bytes;
}

/** Times spread evenly within 10% of the typical one. */
export function madeUpSeries({ costs = DISK, sizes = [512, 4096, 65536, 1048576], count = 20 } = {}) {
  return SCENARIOS.flatMap((scenario) =>
    (['read', 'write'] as const).flatMap((direction) =>
      sizes.map((bytes) => {
        const time = (_, at) => Number((typical(scenario, bytes, costs) * (0.9 + (0.2 * at) / count)).toFixed(9));
        return { scenario, direction, bytes, seconds: Array.from({ length: count }, time) };
      }),
    ),
  );
}
