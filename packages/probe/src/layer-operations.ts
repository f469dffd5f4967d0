/** The library functions that the probe wraps. Its build makes a constant `LAYER_<NAME>` of each. */
import { DIRECTIONS } from '@iofs-ts/core/batch';
import type { LayerRow } from '@iofs-ts/core/details';

/** What follows the verb. A blocking call has every form, and a nonblocking one only the first five. */
const MPI_FORMS = [
  '',
  '_at',
  '_shared',
  '_all',
  '_at_all',
  '_all_begin',
  '_at_all_begin',
  '_ordered',
  '_ordered_begin',
];
const NONBLOCKING_FORMS = 5;

export type LayerOperation = Pick<LayerRow, 'layer' | 'direction' | 'collective'> & { call: string };

export const LAYER_CALLS: readonly LayerOperation[] = DIRECTIONS.flatMap((direction): LayerOperation[] => {
  const names = [
    ...MPI_FORMS.map((form) => `MPI_File_${direction}${form}`),
    ...MPI_FORMS.slice(0, NONBLOCKING_FORMS).map((form) => `MPI_File_i${direction}${form}`),
  ];
  return [
    ...names.map((call) => ({ layer: 'mpiio' as const, direction, collective: /_all|_ordered/.test(call), call })),
    { layer: 'hdf5', direction, call: `H5D${direction}` },
  ];
});

export const LAYER_OPERATIONS: readonly string[] = LAYER_CALLS.map(({ call }) => call);
