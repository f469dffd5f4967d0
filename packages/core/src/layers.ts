/** The I/O libraries whose calls the preload engine records. A layer is a row here, and a C file in `probe/src/layers`. */
import { DIRECTIONS, type Direction } from './direction.ts';

export interface LayerFunction {
  call: string;
  direction: Direction;
  /** Set only in a layer that has collective calls. */
  collective?: boolean;
}

interface LayerTraits {
  /** The library's name in a report. */
  title: string;
  /** A higher layer makes its calls through the lower ones. */
  height: number;
  /** Its reads and writes. The probe's build makes a constant `LAYER_<CALL>` of each. */
  functions: readonly LayerFunction[];
}

/** What follows `read` or `write` in a name. Only a blocking call has the second kind. */
const MPI_FORMS = ['', '_at', '_shared', '_all', '_at_all'];
const BLOCKING_MPI_FORMS = ['_all_begin', '_at_all_begin', '_ordered', '_ordered_begin'];

function mpiFunctions(direction: Direction): LayerFunction[] {
  const calls = [
    ...[...MPI_FORMS, ...BLOCKING_MPI_FORMS].map((form) => `MPI_File_${direction}${form}`),
    ...MPI_FORMS.map((form) => `MPI_File_i${direction}${form}`),
  ];
  return calls.map((call) => ({ call, direction, collective: /_all|_ordered/.test(call) }));
}

/** A key is the name of the layer's C file, and its key in profiles and in the JSON report. */
export const LAYER_TABLE = {
  mpiio: { title: 'MPI-IO', height: 1, functions: DIRECTIONS.flatMap(mpiFunctions) },
  hdf5: {
    title: 'HDF5',
    height: 2,
    functions: DIRECTIONS.map((direction) => ({ call: `H5D${direction}`, direction })),
  },
} as const satisfies Record<string, LayerTraits>;

export type Layer = keyof typeof LAYER_TABLE;
export const LAYERS = Object.keys(LAYER_TABLE) as Layer[];
