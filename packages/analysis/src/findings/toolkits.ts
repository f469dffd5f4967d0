/** Which language, library or tool made the calls of a finding: from the processes, and the names of the files. */
import type { FileSummary, ProcessSummary } from '../summary.ts';

/** `C` includes C++. An interpreter comes first, since its modules load the runtimes of other languages. */
const LANGUAGES = {
  Python: /^(python|ipython|pypy|jupyter)/,
  R: /^(R|Rscript)$/,
  Shell: /^(ba|da|z|k)?sh$/,
  Fortran: null,
  C: null,
};
const SOURCES = { Python: /\.py$/, Fortran: /\.(f|for|ftn|f\d\d)$/i, C: /\.(c|cc|cpp|cxx|cu|h|hpp)$/ };
const TOOLS = {
  dd: /^dd$/,
  git: /^git(-|$)/,
  tar: /^(tar|unzip)$/,
  NCO: /^nc(ks|ra|rcat|ecat|ea|es|wa|bo|diff|pdq|ap2|flint)$/,
  LAMMPS: /^lmp(_|$)/,
};
/** Programs that people run but do not write, so that advice on code is of no use to them. */
const READY_MADE = new RegExp(
  `^(${[
    'cp|mv|rm|ls|du|find|chmod|chown|rsync|rclone|cat|tac|tee|head|tail|split|cut|tr|paste|seq|sort|uniq|wc|sed|grep',
    'diff|cmp|(md5|sha\\d+)sum|(g|gun|b|bg|)zip2?|pigz|xz|zstd|make|cc1.*|f951|as|ar|ld(\\..*)?|gcc|clang.*',
    '(sam|bcf|bed)tools|bwa|cdo|nc(copy|dump|gen)|h5(repack|dump|copy|diff|ls)',
  ].join('|')})$`,
);
const OTHER_LANGUAGES = /^(java|julia|node|perl|ruby|t?csh|[gm]?awk|octave.*|MATLAB)$/;

const FORMATS = {
  zarr: /\.zarr\//,
  netCDF: /\.(nc4?|cdf)$/,
  HDF5: /\.(h5|hdf5?|he5|h5ad|nxs)$/,
  Parquet: /\.(parquet|parq|pq)$/,
  SQLite: /\.(db|sqlite3?)(-journal|-wal)?$/,
};
/** Files with these endings are not HDF5 or netCDF, whatever libraries the process has loaded. */
const PLAIN = /\.(txt|log|out|err|[ct]sv|jsonl?|ya?ml|xml|pyc?|np[yz]|pkl|png|jpe?g)$/;
/** Formats that can be unpacked only from their start. */
const COMPRESSED = /\.(t?gz|t?bz2?|t?xz|t?zst|lzma|lz4)$/;
const ZARR_HEADER = /\/(\.zarray|zarr\.json)$/;

export type Language = keyof typeof LANGUAGES;
type Format = keyof typeof FORMATS;
/** `h5py` and `netCDF4` are Python's ways into HDF5 and netCDF. */
export type Toolkit = Language | Format | keyof typeof TOOLS | 'h5py' | 'netCDF4' | 'MPI';

export interface Program {
  /** Its tools, file formats and libraries, best fit first. Their advice beats that for a language. */
  specific: Toolkit[];
  /** Both `C` and `Fortran` for a compiled program of which no more is known. */
  languages: Language[];
  readyMade: boolean;
  /** Its files are made of chunks, which are often compressed. */
  chunked: boolean;
  /** Ranks write one file, which therefore cannot lie on one node's disk. */
  shared: boolean;
}

function matching<Name extends string>(table: Record<Name, RegExp | null>, text: string): Name | undefined {
  return (Object.keys(table) as Name[]).find((name) => table[name]?.test(text));
}

function formatOf(path: string, loaded: string[], all: FileSummary[]): Format | undefined {
  const named = matching(FORMATS, path);
  if (named || PLAIN.test(path) || COMPRESSED.test(path)) return named;
  if (all.some((file) => ZARR_HEADER.test(file.path) && path.startsWith(file.path.replace(/[^/]*$/, ''))))
    return 'zarr';
  if (all.some((file) => file.path === `${path}-journal` || file.path === `${path}-wal`)) return 'SQLite';
  return (['netCDF', 'HDF5'] as const).find((library) => loaded.includes(library));
}

function languagesOf(command: string, loaded: string[], source: string): Language[] {
  // BLAS brings Fortran's runtime into programs of any language.
  const tells = (name: Language): boolean => loaded.includes(name) && !(name === 'Fortran' && loaded.includes('BLAS'));
  const known =
    matching(LANGUAGES, command) ?? matching(SOURCES, source) ?? (Object.keys(LANGUAGES) as Language[]).find(tells);
  return known ? [known] : OTHER_LANGUAGES.test(command) ? [] : ['C', 'Fortran'];
}

export function isNetcdfName(path: string): boolean {
  return FORMATS.netCDF.test(path);
}

export function isParquetName(path: string): boolean {
  return FORMATS.Parquet.test(path);
}

export function isCompressedName(path: string): boolean {
  return COMPRESSED.test(path);
}

/** A script that is run by its `#!` line has its own name, so whatever is no known tool may be one. */
export function mayBeInterpreter(command: string): boolean {
  return !isReadyMade(command) && matching(TOOLS, command) === undefined;
}

export function isShell(command: string): boolean {
  return LANGUAGES.Shell.test(command);
}

export function isReadyMade(command: string): boolean {
  return READY_MADE.test(command);
}

/** `process`, `file` and the `source` file are the most to blame, and `all` are the job's files. */
export function programOf(
  process: Pick<ProcessSummary, 'command' | 'rank' | 'libraries'>,
  file: FileSummary | undefined,
  all: FileSummary[],
  source = '',
): Program {
  const { command, rank, libraries: loaded = [] } = process;
  const tool = matching(TOOLS, command);
  const readyMade = tool !== undefined || READY_MADE.test(command);
  const languages = readyMade ? [] : languagesOf(command, loaded, source);
  const format = command === 'sqlite3' ? 'SQLite' : file && formatOf(file.path, loaded, all);
  // `cp` and `dd` see no chunks in a file, whatever its name.
  const opaque = readyMade && tool !== 'NCO' && !/^(cdo|nc|h5)/.test(command);
  const python = languages[0] === 'Python';
  const specific: (Toolkit | false | undefined)[] = [
    tool,
    python && format === 'HDF5' && 'h5py',
    python && format === 'netCDF' && 'netCDF4',
    !opaque && format,
    !readyMade && !python && (rank !== null || loaded.includes('MPI')) && 'MPI',
  ];
  const chunked = !opaque && format !== undefined && format !== 'SQLite';
  return {
    specific: specific.filter((toolkit) => toolkit !== false && toolkit !== undefined),
    languages,
    readyMade,
    chunked,
    shared: rank !== null && file !== undefined && file.writerCount > 1,
  };
}
