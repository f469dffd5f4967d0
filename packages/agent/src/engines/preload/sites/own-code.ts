/** Tells the user's own code from the libraries and runtimes beneath it. */
import { basename } from 'node:path';
import type { Frame } from '@iofs-ts/core/details';
import type { PythonFrame } from './stack-sample.ts';

const MAX_FRAMES = 12;
const MAX_NAME_LENGTH = 200;

const SYSTEM = /^\/(usr\/)?(lib(32|64|exec)?|s?bin|include|share)\//;
const PYTHON_LIBRARY = /\/((site|dist)-packages|lib(64)?\/python\d[\d.]*t?(\.zip)?)\//;
/** Libraries that are never the user's own, wherever they are installed. */
const LIBRARIES = [
  /c|pthread|dl|rt|gcc_s|stdc\+\+|c\+\+(abi)?|[atl]san|g?omp|iomp5|z|sqlite3/,
  /gfortran|ifcore\w*|flang\w*|nvf|python[\d.]*\w*|ffi/,
  /mpi(_\w+|ch\w*|fort\w*|cxx)?|open-\w+|mca_\w+|ompi\w*|pmix|uc[mpst]|fabric/,
  /hdf5\w*|p?netcdf[\w+]*|darshan|iofs/,
].map(({ source }) => source);
const LIBRARY_OBJECT = new RegExp(`^(lib(${LIBRARIES.join('|')})[-.]|ld-|mca_|linux-vdso|python[\\d.]*$)`);
/** What was inlined from a library's headers, or linked statically. */
const LIBRARY_SOURCE = /\/(include\/c\+\+|sysroot\/usr\/include|libgfortran|libstdc\+\+-v3)\/|\/H5[A-Z]\w*\.c$/;
/** Users name their own functions `MPIIO_Xfer` and `H5Writer::save`, so these patterns are narrow. */
const LIBRARY_FUNCTIONS = [
  /^(\S+ )?(std|__gnu_cxx|H5)::/,
  /^H5[A-Z]{1,2}(\d?_|[a-z_]+\d?$)/,
  /^(P?MPI(R|X|OI|D[A-Z]*)?|ADIOI?|ompi|__libc)_|^_start$/,
];
const FORTRAN_RUNTIME = /^_gfortran_/;

export function isLibraryObject(path: string): boolean {
  return SYSTEM.test(path) || PYTHON_LIBRARY.test(path) || LIBRARY_OBJECT.test(basename(path));
}

function isOwnNative({ file = '', function: name = '' }: Frame): boolean {
  const inLibrary = [SYSTEM, PYTHON_LIBRARY, LIBRARY_SOURCE].some((pattern) => pattern.test(file));
  return !inLibrary && !LIBRARY_FUNCTIONS.some((pattern) => pattern.test(name));
}

/** Code with no file, such as `<string>`, is the user's only where it is the program itself, as with `python -c`. */
function isOwnPython({ file, line }: PythonFrame, frames: PythonFrame[]): boolean {
  if (line === 0) return false;
  return file.startsWith('<') ? file === frames.at(-1)!.file : !SYSTEM.test(file) && !PYTHON_LIBRARY.test(file);
}

/** The site and its callers. `native` holds no frame of a library object. */
export function ownFrames(native: Frame[], python: PythonFrame[]): Frame[] {
  // The inner functions of a static libgfortran have names like any other.
  const runtime = native.findIndex((frame) => FORTRAN_RUNTIME.test(frame.function ?? ''));
  const frames: Frame[] = [
    ...native.slice(runtime + 1).filter((frame) => isOwnNative(frame) && !FORTRAN_RUNTIME.test(frame.function ?? '')),
    ...python.filter((frame) => isOwnPython(frame, python)),
  ];
  // Code without lines, beneath code that has them, is somebody else's. So is a module that Python's libraries call.
  const first = frames.findIndex((frame) => frame.line !== undefined);
  if (first < 0 && python.length > 0) return [];
  return frames
    .slice(Math.max(0, first), Math.max(0, first) + MAX_FRAMES)
    .map((frame) => (frame.function ? { ...frame, function: frame.function.slice(0, MAX_NAME_LENGTH) } : frame));
}
