/** What each example of docs/findings.md needs around it to run: its input files, and the names that it takes as given. */

export interface ExampleSetting {
  /** Python that makes the input files. */
  inputs?: string;
  /** Python that runs before the example's lines, and is not timed. */
  given?: string;
  /** A shell line that prints what the example has written. It must print the same before and after the fix. */
  output?: string;
  /** It runs on two MPI ranks, with `comm`, `rank` and `ranks`. */
  isParallel?: true;
  /** It runs with the corpus's Python, since Debian's lacks this conda-forge package. */
  conda?: string;
  /** The file server stands still for half of each second while it runs. */
  hasStalls?: true;
}

const bytesIn = (name: string, size: string): string => `open('${name}', 'wb').write(random.randbytes(${size}))`;
const TABLE = bytesIn('table.bin', '4096 * 4000');
const ROWS = 'row_count = 4000; shuffled_rows = random.sample(range(row_count), row_count)';
const SAMPLES = `os.mkdir('samples')
for n in range(600): open(f'samples/{n:03}.bin', 'wb').write(random.randbytes(2000))`;
const SHARED = `file = MPI.File.Open(comm, 'state.bin', MPI.MODE_CREATE | MPI.MODE_RDWR)`;
const VALUES = `${SHARED}; values = numpy.arange(rank, 4000 + rank, dtype='f8').reshape(-1, 1)`;
const STATE = { isParallel: true, output: 'cat state*.bin | cksum' } as const;

/** Why an example has no setting. */
export const NOT_RUN: Record<string, string> = {
  'single-stripe': 'it needs Lustre',
};

/** These examples run, but their fault needs more than one machine can give: many ranks, or storage that fails. */
export const NOT_RAISED = ['file-per-rank', 'io-errors'];

export const EXAMPLE_SETTINGS: Record<string, ExampleSetting> = {
  'small-reads': { inputs: bytesIn('signal.bin', '64 * 50_000') },
  'small-writes': { given: 'energies = [random.random() for _ in range(5000)]', output: 'cksum energy.txt' },
  'random-reads': { inputs: TABLE, given: ROWS },
  'random-writes': { given: `${ROWS}; compute = lambda row: b'%4096d' % row`, output: 'cksum result.bin' },
  'reverse-reads': { inputs: TABLE, given: ROWS },
  misaligned: {
    given: `header = b'version 1'; records = [random.randbytes(65536)] * 256`,
    output: 'tail -c 16777216 records.bin | cksum',
  },
  're-reads': { inputs: `numpy.save('grid.npy', numpy.arange(1e6).reshape(100, -1))` },
  're-writes': {
    given: `field = numpy.random.default_rng(1).random((300, 1000))`,
    output: 'cat field.zarr/* | cksum',
  },
  'frequent-fsync': {
    given: `rows = [(n, n * n) for n in range(100)]
database = sqlite3.connect('results.db'); database.execute('CREATE TABLE results (n, square)')`,
    output: `sqlite3 results.db 'SELECT count(*), sum(square) FROM results'`,
  },
  'many-small-files': { inputs: SAMPLES },
  'reopen-churn': { output: 'cksum steps.log' },
  'metadata-heavy': { inputs: SAMPLES, given: `names = glob.glob('samples/*')[:200]` },
  'failed-lookups': {
    inputs: `${SAMPLES}\nfor n in range(5): os.mkdir(f'old{n}')`,
    given: `wanted = [f'{n:03}.bin' for n in range(200)]; search_path = [*(f'old{n}' for n in range(5)), 'samples']`,
  },
  imports: {
    inputs: `os.makedirs('env/model')
for n in range(300): open(f'env/model/part{n}.py', 'w').write(f'value = {n}')
open('env/model/__init__.py', 'w').write(''.join(f'from . import part{n}\\n' for n in range(300)) + 'print(part7.value)')
subprocess.run(['python3', '-m', 'compileall', '-q', 'env'], check=True)`,
  },
  'partial-chunks': {
    inputs: `with h5py.File('field.h5', 'w') as file:
    file.create_dataset('field', data=numpy.arange(2e5).reshape(50, 4000), chunks=(50, 100), compression='gzip')`,
  },
  'chunk-shape': {
    inputs: `with netCDF4.Dataset('rain.nc', 'w') as file:
    for name, size in ('time', 60), ('y', 200), ('x', 250): file.createDimension(name, size)
    rain = file.createVariable('rain', 'f4', ('time', 'y', 'x'), chunksizes=(1, 200, 250), zlib=True, complevel=1)
    rain[:] = numpy.random.default_rng(1).integers(0, 50, rain.shape)`,
  },
  'small-dataset-accesses': {
    inputs: `with h5py.File('points.h5', 'w') as file: file['points'] = numpy.arange(6e4).reshape(-1, 3)`,
  },
  'netcdf-header': {
    given: `cell_count = 1 << 16; fields = {f'field{n}': numpy.full(cell_count, n, 'f4') for n in range(30)}`,
    output: `ncdump -v field7 out.nc | cksum`,
  },
  'small-row-groups': {
    conda: 'python-duckdb',
    given: `columns = ', '.join(f'(hash(i, {n}) >> 33)::INTEGER {name}' for n, name in enumerate('abcdef'))
duckdb.sql(f'CREATE TABLE data AS SELECT {columns} FROM range(2000000) r(i)')`,
  },
  'archive-out-of-order': {
    inputs: `with tarfile.open('tables.tar.gz', 'w:gz', compresslevel=1) as archive:
    for n in range(60): open('table', 'w').write(random.randbytes(20_000).hex()); archive.add('table', f'table{n}')`,
    given: `shuffled_names = random.sample([f'table{n}' for n in range(60)], 60)`,
  },
  'shared-file-writes': {
    isParallel: true,
    given: `records = [b'%4095d\\n' % (n * ranks + rank) for n in range(1000)]`,
    output: 'sort result*.bin | cksum',
  },
  'rank-imbalance': { ...STATE, given: 'part = bytes([rank]) * (16 << 20)' },
  'small-independent-calls': { ...STATE, given: VALUES },
  'collective-not-aggregated': { ...STATE, given: VALUES },
  'sieved-writes': {
    ...STATE,
    given: `${SHARED}; blocks = [numpy.full(500, n + rank, 'f8') for n in range(200)]
every_nth_value = MPI.DOUBLE.Create_resized(0, 8 * ranks).Commit()`,
  },
  'file-per-rank': { ...STATE, given: 'part = bytes([rank]) * 4096' },
  'starved-workers': {
    conda: 'pytorch-cpu',
    inputs: SAMPLES,
    given: `from torch.utils.data import DataLoader
class Samples:
    def __len__(self): return 6000
    def __getitem__(self, n): return open(f'samples/{n % 600:03}.bin', 'rb').read()[0]
samples = Samples(); train = lambda batch: (use(batch.tolist()), time.sleep(0.03))`,
  },
  'many-starts': { inputs: SAMPLES, output: 'cksum sums.txt' },
  'temporary-files': {
    inputs: `gzip.open('reads.txt.gz', 'wb', 1).write(b'CCGATTACAGG\\nTTGACCA\\n' * 3_000_000)`,
    output: 'cat count.txt',
  },
  'slow-outliers': {
    hasStalls: true,
    inputs: `${bytesIn('table.bin', '4096 * 100')}
open('analyse.py', 'w').write('''import sys, time, zlib
for row in range(100):
    with open(sys.argv[1], 'rb') as file: file.seek(4096 * row); print(zlib.crc32(file.read(4096)))
    time.sleep(0.02)''')`,
  },
  'io-errors': { inputs: `os.mkdir('output'); open('results.txt', 'w').write('b\\na\\n')`, output: 'cat output/*' },
};
