/** Runs the code that a finding's section of the manual shows, before or after its fix. */
import { execFile } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { summarizeProfiles } from '@iofs-ts/analysis/load/summarize';
import { explanationOf } from '@iofs-ts/report/explanations';
import { REPO } from '../../test/support/need.ts';
import type { NetworkFs } from '../../test/support/network-fs.ts';
import { LOCAL_DISK } from '../corpus/measure.ts';
import { CONDA_PREFIX } from '../corpus/stage.ts';
import { EXAMPLE_SETTINGS } from './settings.ts';

export type ExampleSide = 'Before' | 'After';

export interface ExampleRun {
  /** Of the example's own lines. */
  seconds: number;
  /** That it sent to the file server. */
  requests: number;
  /** What it printed, passed to `use`, and wrote. */
  result: string;
  /** The ids of the findings and their symptoms, if it was monitored. */
  raised: string[];
}

export const MOOSEFS_DELAY_US = 200;
const STALL_MS = 500;
const TIMEOUT_MS = 120_000;
const MODULES = /\b(duckdb|glob|gzip|h5py|netCDF4|numpy|sqlite3|subprocess|tarfile|zarr)(?=\.\w+[.(])/g;
const MPIRUN =
  'mpirun --allow-run-as-root --oversubscribe --bind-to none --mca pml ob1 --mca btl self,vader ' +
  '--mca oob_tcp_if_include lo --mca io romio321 -n 2';
/** `use` adds up checksums, so that the order of its calls does not matter. */
const PRELUDE = `import os, random, sys, time, zlib
random.seed(1)
checksum = 0
def use(value):
    global checksum
    checksum += zlib.crc32(value if isinstance(value, bytes) else value.tobytes() if hasattr(value, 'tobytes') else repr(value).encode())`;
const MPI_PRELUDE = 'from mpi4py import MPI\ncomm = MPI.COMM_WORLD; rank, ranks = comm.rank, comm.size';
/** So that the example finds its inputs on the storage, and not in the cache. */
const EVICT = `for root, _, names in os.walk('.'):
    for name in names:
        fd = os.open(f'{root}/{name}', os.O_RDONLY); os.fsync(fd); os.posix_fadvise(fd, 0, 0, os.POSIX_FADV_DONTNEED); os.close(fd)`;

/** The manual leaves out the imports. */
function pythonProgram(...pieces: string[]): string {
  const body = pieces.join('\n');
  const imports = [...new Set(body.match(MODULES))].map((name) => `import ${name}`);
  return [PRELUDE, ...imports, body].join('\n');
}

function timedPython(id: string, code: string): string {
  const { given = '', isParallel } = EXAMPLE_SETTINGS[id]!;
  const meet = isParallel ? 'comm.Barrier()' : '';
  const close = given.includes('MPI.File.Open') ? 'file.Close()' : '';
  const report = `print(checksum); open(os.environ['SECONDS_FILE'], 'w').write(str(time.perf_counter() - started))`;
  const lines = [given, meet, 'started = time.perf_counter()', code, close, meet];
  return pythonProgram(...(isParallel ? [MPI_PRELUDE, ...lines, `if rank == 0: ${report}`] : [...lines, report]));
}

function newDirectory(parent: string): string {
  return mkdtempSync(join(parent, 'iofs-example-'));
}

function timedShell(code: string): string {
  return `started=$(date +%s%N)\n${code}\necho "$(($(date +%s%N) - started))e-9" >"$SECONDS_FILE"`;
}

/** Once in each second, what is sent is held back. Returns the function that ends this. */
function startStalls(server: NetworkFs): () => void {
  let tenths = 0;
  const timer = setInterval(() => server.setDelay(++tenths % 10 === 5 ? 1000 * STALL_MS : MOOSEFS_DELAY_US), 100);
  return () => {
    clearInterval(timer);
    server.setDelay(MOOSEFS_DELAY_US);
  };
}

/** It works in a new directory on `server`, or else on the local disk. */
export async function runExample(
  id: string,
  side: ExampleSide,
  { server, isMonitored }: { server?: NetworkFs; isMonitored: boolean },
): Promise<ExampleRun> {
  const part = explanationOf(id).parts.find(({ label }) => label.startsWith(side))!;
  if (!('code' in part)) throw new Error(`${id} has no code for "${side}"`);
  const { inputs = '', output = ':', isParallel, conda, hasStalls } = EXAMPLE_SETTINGS[id]!;
  const python = conda ? `${CONDA_PREFIX}/bin/python` : '/usr/bin/python3';
  const [work, own] = [newDirectory(server?.path ?? LOCAL_DISK), newDirectory(LOCAL_DISK)];
  const env = {
    ...process.env,
    PATH: `/usr/bin:${process.env['PATH']}`,
    OWN: own,
    IOFS: join(REPO, 'packages/cli/bin/iofs'),
    IOFS_NODE: process.execPath,
    IOFS_CONFIG_PATH: '/dev/null',
    TMPDIR: join(own, 'tmp'),
    SECONDS_FILE: join(own, 'seconds'),
    XDG_STATE_HOME: own,
    OPENBLAS_NUM_THREADS: '1',
  };
  const shell = async (line: string): Promise<string> =>
    (await promisify(execFile)('sh', ['-ec', line], { cwd: work, env, timeout: TIMEOUT_MS })).stdout;
  try {
    mkdirSync(env.TMPDIR);
    const isPython = part.language === 'python';
    writeFileSync(join(own, 'inputs'), pythonProgram(inputs));
    writeFileSync(join(own, 'evict'), pythonProgram(EVICT));
    writeFileSync(join(own, 'example'), isPython ? timedPython(id, part.code) : timedShell(part.code));
    const once = part.label.split('having once run: ')[1] ?? ':';
    // GNU tar fails on MooseFS just after a directory was written, so the inputs are made on the local disk.
    await shell(`mkdir "$OWN/made"; (cd "$OWN/made"; python3 "$OWN/inputs"; ${once}); cp -a "$OWN/made/." .`);
    if (!isMonitored) await shell('python3 "$OWN/evict"');
    const monitor = isMonitored ? `"$IOFS" run -q --engine preload -o "$OWN/run.iofs" --` : '';
    const sent = server?.requests() ?? 0;
    const line = `${monitor} ${isParallel ? MPIRUN : ''} ${isPython ? python : 'sh'} "$OWN/example"`;
    const endStalls = hasStalls && server ? startStalls(server) : undefined;
    const printed = await shell(line).finally(endStalls);
    const requests = (server?.requests() ?? 0) - sent;
    const all = isMonitored ? summarizeProfiles([join(own, 'run.iofs')]).findings : [];
    // A projection is about files in `$TMPDIR`, where a fix has put them on purpose.
    const findings = all.filter(({ projection }) => !projection);
    return {
      seconds: Number(await shell('cat "$SECONDS_FILE"')),
      requests,
      result: printed + (await shell(output)),
      raised: findings.flatMap((finding) => [finding, ...finding.symptoms]).map((finding) => finding.id),
    };
  } finally {
    for (const directory of [work, own]) rmSync(directory, { recursive: true });
  }
}
