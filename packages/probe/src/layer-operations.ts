/** Numbers the functions of all layers, and gives the meaning of the `detail` that is recorded with a call. */
import { LAYER_TABLE, LAYERS, type Layer, type LayerFunction } from '@iofs-ts/core/layers';

export const LAYER_CALLS: readonly (LayerFunction & { layer: Layer })[] = LAYERS.flatMap((layer) =>
  LAYER_TABLE[layer].functions.map((row: LayerFunction) => ({ layer, ...row })),
);

export const LAYER_OPERATIONS: readonly string[] = LAYER_CALLS.map(({ call }) => call);

/** A `detail` is these flags, plus `UNIT` times the bytes of the chunks that the call touched. */
export const DETAIL = {
  /** The chunks are compressed, or pass through another filter. */
  FILTERED: 1,
  /** The call's size is not known. */
  UNSIZED: 2,
  /** The dataset's name follows a line of `ELEMENT-BYTES CHUNK [EXTENT SLICE TOUCHED-CHUNKS]`. A shape has commas. */
  HAS_SHAPES: 4,
  UNIT: 8,
} as const;
