/** blackheap's two model forms: lines through the cluster bound of each size. */
import { DIRECTIONS, type ModelRow } from '@iofs-ts/core/batch';
import { IofsError } from '@iofs-ts/core/errors';
import { SCENARIOS } from '@iofs-ts/core/model/classifier';
import { clusterBound } from './density.ts';
import { type LatencySeries, seriesOf } from './series.ts';

const CONSTANT_UP_TO_BYTES = 4096;

type Piece = Omit<ModelRow, 'name' | 'direction'>;

interface Point {
  bytes: number;
  seconds: number;
}

function leastSquares(points: Point[]): { slope: number; intercept: number } {
  const mean = (value: (point: Point) => number): number =>
    points.reduce((sum, point) => sum + value(point), 0) / points.length;
  const meanBytes = mean((point) => point.bytes);
  const meanSeconds = mean((point) => point.seconds);
  const covariance = mean((point) => (point.bytes - meanBytes) * (point.seconds - meanSeconds));
  const slope = covariance / mean((point) => (point.bytes - meanBytes) ** 2);
  return { slope, intercept: meanSeconds - slope * meanBytes };
}

/** `pieces` gives `undefined` where the sizes are not what the form `needs`. */
function fitEach(
  all: readonly LatencySeries[],
  needs: string,
  pieces: (points: Point[]) => Piece[] | undefined,
): ModelRow[] {
  return SCENARIOS.flatMap((name) =>
    DIRECTIONS.flatMap((direction) => {
      const series = seriesOf(all, name, direction);
      const fitted = pieces(series.map(({ bytes, seconds }) => ({ bytes, seconds: clusterBound(seconds) })));
      if (fitted) return fitted.map((piece) => ({ name, direction, ...piece }));
      const sizes = series.map(({ bytes }) => bytes).join(', ');
      throw new IofsError('too-few-sizes', `${name} ${direction}s have too few sizes (${sizes}): ${needs}`);
    }),
  );
}

export function fitLinear(all: readonly LatencySeries[]): ModelRow[] {
  return fitEach(all, 'a linear model needs two', (points) =>
    points.length < 2 ? undefined : [{ ...leastSquares(points), leftBound: 0, rightBound: 0 }],
  );
}

export function fitConstantLinear(all: readonly LatencySeries[]): ModelRow[] {
  const needs = `a constant-linear model needs one up to ${CONSTANT_UP_TO_BYTES} bytes and two above; try --model linear`;
  return fitEach(all, needs, (points) => {
    const small = points.filter((point) => point.bytes <= CONSTANT_UP_TO_BYTES);
    const large = points.filter((point) => point.bytes > CONSTANT_UP_TO_BYTES);
    if (small.length < 1 || large.length < 2) return undefined;
    const constant = Math.max(...small.map((point) => point.seconds));
    return [
      { slope: 0, intercept: constant, leftBound: 0, rightBound: CONSTANT_UP_TO_BYTES },
      { ...leastSquares(large), leftBound: CONSTANT_UP_TO_BYTES, rightBound: 0 },
    ];
  });
}
