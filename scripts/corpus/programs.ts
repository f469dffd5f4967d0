/**
 * Real programs from Debian, each run as its manual says, and what a report may say about them. The labels are
 * model-labelled. Commands are shell lines; `$JOBS` is the folder `jobs` beside this file.
 */

export interface Program {
  name: string;
  /** Debian packages. */
  packages: string[];
  /** Makes the input, unmonitored. */
  prepare?: string;
  /** Removes the output of an earlier run. */
  reset?: string;
  command: string;
  /** The findings that are true of it, and why. Any other is false. */
  right: string[];
  reason: string;
  /** The same work after following the top finding's advice, which must contain `words`. */
  mended?: { words: string; command: string };
  /** Run by the tests too. */
  quick?: true;
}

const PYTHON = '/usr/bin/python3 -B';
const GIT = 'git -c user.name=iofs -c user.email=iofs@localhost';
const CLIMATE = `${PYTHON} $JOBS/netcdf_series.py make`;
const FIELD = `${PYTHON} $JOBS/h5py_rows.py make`;
const READS = `${PYTHON} $JOBS/reads.py`;
const sources = (files: number): string => `${PYTHON} $JOBS/sources.py ${files}`;

export const PROGRAMS: Program[] = [
  {
    name: 'pandas',
    packages: ['python3-pandas'],
    command: `${PYTHON} $JOBS/pandas_csv.py`,
    right: [],
    reason: 'It formats numbers. Its writes are buffered and in order, and a larger buffer gains nothing.',
    quick: true,
  },
  {
    name: 'zarr',
    packages: ['python3-zarr'],
    reset: 'rm -rf field.zarr',
    command: `${PYTHON} $JOBS/zarr_rows.py 10`,
    right: ['re-writes'],
    reason: 'Ten rows at a time into chunks of 100 rows: each chunk is read, changed and saved ten times.',
    mended: { words: 'whole chunks', command: `${PYTHON} $JOBS/zarr_rows.py 100` },
    quick: true,
  },
  {
    name: 'h5py',
    packages: ['python3-h5py'],
    prepare: FIELD,
    command: `${PYTHON} $JOBS/h5py_rows.py 1`,
    right: ['re-reads', 'partial-chunks'],
    reason: 'A row crosses more compressed chunks than the default cache holds, so each is read and unpacked per row.',
    mended: { words: 'rdcc_nbytes', command: `${PYTHON} $JOBS/h5py_rows.py 256` },
    quick: true,
  },
  {
    name: 'netcdf4',
    packages: ['python3-netcdf4'],
    prepare: CLIMATE,
    command: `${PYTHON} $JOBS/netcdf_series.py points`,
    right: ['re-reads', 'partial-chunks'],
    reason: 'Each time series crosses every chunk of the variable, which is larger than the chunk cache.',
    mended: { words: 'set_var_chunk_cache', command: `${PYTHON} $JOBS/netcdf_series.py cached` },
  },
  {
    name: 'sqlite3',
    packages: ['sqlite3'],
    prepare: `(echo 'create table t(x);'; seq -f 'insert into t values(%g);' 300) >rows.sql`,
    reset: 'rm -f rows.db',
    command: `sqlite3 rows.db '.read rows.sql'`,
    right: ['frequent-fsync'],
    reason: 'Each insert is a transaction, with a journal and syncs of its own. All else follows from that.',
    mended: {
      words: 'transaction',
      command: `sqlite3 rows.db begin '.read rows.sql' commit`,
    },
    quick: true,
  },
  {
    name: 'rsync',
    packages: ['rsync'],
    prepare: sources(1000),
    reset: 'rm -rf copy',
    command: 'rsync -a src/ copy',
    right: [],
    reason: 'It looks for each file in the destination and copies it, which is what it was asked to do.',
    quick: true,
  },
  {
    name: 'lammps',
    packages: ['lammps'],
    command: 'lmp -in $JOBS/melt.lmp -screen none',
    right: [],
    reason: 'It computes forces. The dump is written in order.',
  },
  {
    name: 'samtools',
    packages: ['samtools'],
    prepare: READS,
    command: `sh -c 'samtools sort -o reads.bam reads.sam && samtools index reads.bam'`,
    right: [],
    reason: 'It parses and compresses. Each file is read or written once, in order.',
  },
  {
    name: 'bwa',
    packages: ['bwa'],
    prepare: READS,
    command: `sh -c 'bwa index genome.fa && bwa mem -o aligned.sam genome.fa reads.fq'`,
    right: [],
    reason: 'It builds an index and aligns. Its files are streamed.',
  },
  {
    name: 'nco',
    packages: ['nco', 'python3-netcdf4'],
    prepare: CLIMATE,
    command: 'ncra -O climate.nc mean.nc',
    right: [],
    reason: 'It unpacks each record once, to average them.',
  },
  {
    name: 'h5repack',
    packages: ['hdf5-tools', 'python3-h5py'],
    prepare: FIELD,
    reset: 'rm -f packed.h5',
    command: 'h5repack -f SHUF -f GZIP=6 field.h5 packed.h5',
    right: [],
    reason: 'It compresses, and moves each chunk once.',
  },
  {
    name: 'image-loader',
    packages: ['python3-pil'],
    prepare: `${PYTHON} $JOBS/image_loader.py make`,
    command: `${PYTHON} $JOBS/image_loader.py folder`,
    right: ['many-small-files'],
    reason: 'Each sample of 3 KiB is a file. That costs little here, and an open for each on a file server.',
    mended: { words: 'samples', command: `${PYTHON} $JOBS/image_loader.py packed` },
  },
  {
    name: 'r-append',
    packages: ['r-base-core'],
    reset: 'rm -f results.txt',
    command: 'Rscript $JOBS/append.R path',
    right: ['reopen-churn'],
    reason: '`cat(file = path, append = TRUE)` opens and closes the file for each line.',
    mended: { words: 'connection', command: 'Rscript $JOBS/append.R connection' },
  },
  {
    name: 'r-table',
    packages: ['r-base-core'],
    command: 'Rscript $JOBS/table.R',
    right: [],
    reason: 'It formats and parses numbers, through buffered streams.',
  },
  {
    name: 'gcc',
    packages: ['gcc'],
    prepare: sources(8),
    command: `sh -c 'gcc -O2 -fPIC -c src/*/*.c && gcc -shared -o units.so *.o'`,
    right: [],
    reason: 'It compiles. Each source is read once.',
  },
  {
    name: 'gfortran',
    packages: ['gfortran'],
    prepare: 'gfortran -g -O2 -o records $JOBS/records.f90',
    reset: 'rm -f values.dat',
    command: './records',
    right: ['small-writes'],
    reason: 'Each value of 8 bytes is written and flushed on its own.',
    mended: { words: 'whole arrays', command: './records whole' },
  },
  {
    name: 'sort',
    packages: ['coreutils'],
    prepare: 'seq 600000 | rev >lines.txt',
    command: 'sort -o sorted.txt lines.txt',
    right: [],
    reason: 'It compares lines. Its output is buffered and in order, and it has no flag for a larger buffer.',
    quick: true,
  },
  {
    name: 'dd',
    packages: ['coreutils'],
    prepare: 'head -c 48M /dev/zero >image.bin',
    reset: 'rm -f copy.bin',
    command: 'dd if=image.bin of=copy.bin',
    right: ['small-writes', 'small-reads'],
    reason: 'Its default block is 512 bytes, for reads and writes alike.',
    mended: { words: 'bs=1M', command: 'dd if=image.bin of=copy.bin bs=1M' },
  },
  {
    name: 'git',
    packages: ['git'],
    prepare: sources(600),
    reset: 'rm -rf .git',
    command: `sh -c 'git init -q && git add . && ${GIT} commit -qm import && git status --short'`,
    right: ['many-small-files'],
    reason: 'Each source becomes a file of its own in the repository. Only a faster disk helps.',
  },
  {
    name: 'tar',
    packages: ['tar'],
    prepare: `${sources(1000)} && tar -cf src.tar src`,
    reset: 'rm -rf src',
    command: 'tar -xf src.tar',
    right: ['many-small-files'],
    reason: 'It makes a thousand files of 2 KiB. Only a faster disk helps.',
  },
];
