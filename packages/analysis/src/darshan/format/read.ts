/** A whole Darshan log, read and checked. */
import { bytesToText } from '@iofs-ts/core/text/printable';
import { formatCount } from '../../format/units.ts';
import { Container } from './container.ts';
import type { CounterModule } from './counters.ts';
import { JOB_METADATA_BYTES, WORD } from './layout.ts';
import { MEMORY_PER, MemoryBudget } from './memory-budget.ts';
import { readCounters, readHeat, readStripes, type CounterRecord, type HeatRow, type StripeRecord } from './records.ts';

export const MAX_RANKS = 2 ** 20;
const MAX_NAMES = 2 ** 21;
/** Far above Linux's `PATH_MAX`. */
const MAX_NAME_BYTES = 65_536;
/** The year 2286. */
const LAST_SECOND = 1e10;

export interface DarshanJob {
  uid: number;
  id: number;
  ranks: number;
  /** In seconds since 1970. */
  start: number;
  /** Absent if the job was killed. */
  end: number | undefined;
  /** The command line. */
  command: string;
  /** `lib_ver` is the release of Darshan. */
  metadata: Map<string, string>;
  mounts: { type: string; path: string }[];
}

export interface DarshanLog {
  format: string;
  job: DarshanJob;
  names: Map<bigint, string>;
  records: Record<CounterModule, CounterRecord[]>;
  /** The modules that ran out of room, and so missed files. */
  partial: CounterModule[];
  stripes: StripeRecord[];
  heat: HeatRow[];
}

function linesOf(bytes: Buffer): string[] {
  const end = bytes.indexOf(0);
  return bytesToText(end < 0 ? bytes : bytes.subarray(0, end)).split('\n');
}

function splitAt(separator: string, lines: string[]): [string, string][] {
  return lines.flatMap((line): [string, string][] => {
    const at = line.indexOf(separator);
    return at < 0 ? [] : [[line.slice(0, at), line.slice(at + 1)]];
  });
}

function readJob(container: Container): DarshanJob {
  const data = container.job();
  const fields = container.format.job;
  const metadataAt = WORD * fields.length;
  const commandAt = metadataAt + JOB_METADATA_BYTES;
  if (data.bytes.length < commandAt) throw container.damaged('its job record is too short');
  const field = (name: string): number => (fields.includes(name) ? data.integer(WORD * fields.indexOf(name)) : 0);
  const ranks = field('ranks');
  if (ranks < 1) throw container.damaged(`its job has ${ranks} ranks`);
  if (ranks > MAX_RANKS) throw container.tooLarge(`${formatCount(MAX_RANKS)} ranks`);
  container.reserve(ranks * MEMORY_PER.rank);
  const [start, end] = ['start', 'end'].map((edge) => field(edge) + field(`${edge}Nanoseconds`) / 1e9) as [
    number,
    number,
  ];
  if (start < 0 || Math.max(start, end) > LAST_SECOND) throw container.damaged('its job has impossible times');
  const [command = '', ...mounts] = linesOf(data.bytes.subarray(commandAt));
  return {
    uid: field('uid'),
    id: field('id'),
    ranks,
    start,
    // Darshan's tools count the last second too, where the format has whole seconds only.
    end: end < start ? undefined : end + (fields.includes('endNanoseconds') ? 0 : 1),
    command,
    metadata: new Map(splitAt('=', linesOf(data.bytes.subarray(metadataAt, commandAt)))),
    mounts: splitAt('\t', mounts).map(([type, path]) => ({ type, path })),
  };
}

function readNames(container: Container, ranks: number): Map<bigint, string> {
  const data = container.names(ranks);
  const { bytes } = data;
  const { countedNames } = container.format;
  const names = new Map<bigint, string>();
  for (let at = 0, count = 0; at < bytes.length; count++) {
    if (count === MAX_NAMES) throw container.tooLarge(`${formatCount(MAX_NAMES)} file names`);
    const from = at + WORD + (countedNames ? 4 : 0);
    const to = from > bytes.length ? -1 : countedNames ? from + data.short(at + WORD) : bytes.indexOf(0, from);
    if (to < 0 || to > Math.min(bytes.length, from + MAX_NAME_BYTES)) throw container.damaged('a file name has no end');
    container.reserve(MEMORY_PER.otherRecord + (to - from) * MEMORY_PER.unpackedByte);
    names.set(data.id(at), bytesToText(bytes.subarray(from, to)));
    at = countedNames ? to : to + 1;
  }
  return names;
}

/** Logs that are reported together must share one `memory`. */
export function readDarshanLog(path: string, memory = new MemoryBudget()): DarshanLog {
  return Container.read(path, memory, (container) => {
    const job = readJob(container);
    const names = readNames(container, job.ranks);
    const partial: CounterModule[] = [];
    const of = (module: CounterModule): CounterRecord[] => {
      const found = readCounters(container, module, job.ranks);
      if (found.partial) partial.push(module);
      return found.records;
    };
    const records = { POSIX: of('POSIX'), MPIIO: of('MPIIO'), STDIO: of('STDIO') };
    const [stripes, heat] = [readStripes(container, job.ranks), readHeat(container, job.ranks)];
    return { format: container.version, job, names, records, partial, stripes, heat };
  });
}
