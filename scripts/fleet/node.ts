/** One simulated node: an agent under a job of four ranks that work on eight files. */
import { randomBytes } from 'node:crypto';
import type {
  Accesses,
  SparseActivity,
  AgentInfo,
  Batch,
  Direction,
  OperationStats,
  Scope,
  SparseTraffic,
} from '@iofs-ts/core/batch';
import { BATCH_VERSION, SMALL_ACCESS_BYTES } from '@iofs-ts/core/batch';
import { describeFilesystem } from '@iofs-ts/core/filesystems';
import { latencyBound, latencyBucket, sizeBucket } from '@iofs-ts/core/histogram';
import { RELEASE } from '@iofs-ts/core/installation';
import type { OperationName } from '@iofs-ts/core/operations';
import { STORM, STORM_SLOWDOWN, WORKLOADS, type Stream, type Workload } from './workloads.ts';

const WATCHED = '/demo';
/** A real agent nearly always names this one too, so the collector has to place each file. */
const ROOT = describeFilesystem('/', 'ext4', '');
const USERS = 7;
const RANKS = 4;
const FILES = 8;
const METADATA_LATENCY = 6e-5;
const PAGE_BYTES = 4096;
/** Latencies spread over this many buckets, which is a factor of eight. */
const SPREAD = 24;

function timed(count: number, size: number, latency: number): OperationStats {
  const first = latencyBucket(latency) - SPREAD / 3;
  const stats = { count, bytes: count * size, seconds: 0, errors: 0, min: 0, max: 0, latency: [] as number[] };
  for (let step = 0, left = count; left > 0; step++) {
    const calls = step === SPREAD ? left : Math.round(left * Math.random() * ((step + 1) / SPREAD));
    if (calls === 0) continue;
    stats.max = latencyBound(first + step + Math.random());
    stats.min ||= stats.max;
    stats.seconds += calls * stats.max;
    stats.latency.push(first + step, calls);
    left -= calls;
  }
  return stats;
}

function shape(
  { size, pattern }: Stream,
  direction: Direction,
  count: number,
): Omit<Accesses, 'sizes' | 'commonSizes'> {
  const rereadBytes = direction === 'read' && pattern === 'sameOffset' ? count * size : undefined;
  return { patterns: { [pattern]: count }, misaligned: size % PAGE_BYTES === 0 ? 0 : count, rereadBytes };
}

function accesses(stream: Stream, direction: Direction, count: number): Accesses {
  const sizes = { sizes: [sizeBucket(stream.size), count], commonSizes: [stream.size, count] };
  return { ...sizes, ...shape(stream, direction, count), classes: { [stream.className]: count } };
}

/** One of `parts` equal shares of a scope's work. */
function activity(workload: Workload, operations: Scope['operations'], parts: number): SparseActivity {
  const share: SparseActivity = { calls: {}, maxSeconds: 0 };
  for (const [name, stats] of Object.entries(operations) as [OperationName, OperationStats][]) {
    const [count, seconds] = [stats.count / parts, stats.seconds / parts];
    share.maxSeconds = Math.max(share.maxSeconds, stats.max);
    if (name === 'read' || name === 'write') {
      const traffic: SparseTraffic = {
        count,
        bytes: stats.bytes / parts,
        seconds,
        ...shape(workload[name], name, count),
      };
      const small = { small: count, smallBytes: traffic.bytes, smallSeconds: seconds };
      share[name] = workload[name].size < SMALL_ACCESS_BYTES ? { ...traffic, ...small } : traffic;
    } else {
      share.calls![name] = [count, seconds, stats.errors / parts];
    }
  }
  return share;
}

export interface SimulatedSite {
  nodesPerJob: number;
  /** One job, by its index, starts a metadata storm. It may be set while the nodes run. */
  storm?: { job: number; fromMs: number };
}

export const jobName = (index: number): string => `demo-${1001 + index}`;
const workloadOf = (job: number): Workload => WORKLOADS[job % WORKLOADS.length]!;

export class SimulatedNode {
  readonly agent: AgentInfo;
  readonly #site: SimulatedSite;
  readonly #workload: Workload;
  readonly #job: number;
  readonly #firstRank: number;
  #sequence = 0;

  constructor(index: number, tags: Record<string, string> = {}, site: SimulatedSite = { nodesPerJob: 8 }) {
    this.#site = site;
    this.#job = Math.floor(index / site.nodesPerJob);
    this.#workload = workloadOf(this.#job);
    this.#firstRank = (index % site.nodesPerJob) * RANKS;
    this.agent = {
      id: randomBytes(16).toString('hex'),
      host: `demo-n${String(index + 1).padStart(4, '0')}`,
      engine: 'direct',
      mode: 'exact',
      release: RELEASE,
      user: `demo-user${(this.#job % USERS) + 1}`,
      mounts: [WATCHED],
      tags: { ...tags, demo: 'true' },
      command: this.#workload.command,
      job: jobName(this.#job),
      classified: true,
    };
  }

  nextBatch(startMs: number, endMs: number): Batch {
    const scope = this.#scope(startMs / 1000, (endMs - startMs) / 1000);
    const requests = Object.values(scope.operations).reduce((sum, stats) => sum + stats.count, 0);
    const delivery = { spoolBatches: 0, spoolBytes: 0, errors: 0, droppedBatches: 0 };
    const health = {
      lostEvents: 0,
      requests,
      cpuSeconds: requests * 1.2e-5,
      rssBytes: 90e6 + requests * 512,
      delivery,
    };
    const sequence = this.#sequence++;
    const filesystems = [ROOT, this.#workload.filesystem];
    return {
      version: BATCH_VERSION,
      agent: this.agent,
      sequence,
      startMs,
      endMs,
      scopes: [scope],
      health,
      filesystems,
    };
  }

  #scope(at: number, seconds: number): Scope {
    const workload = this.#workload;
    const wave = 1 + 0.8 * Math.sin((2 * Math.PI * at) / workload.periodSeconds + this.#job);
    // A multiple of the number of files, so that the rows add up to the totals exactly.
    const calls = (rate: number): number =>
      FILES * Math.ceil((rate * seconds * wave * (0.8 + 0.4 * Math.random())) / FILES);
    const moved = ({ callsPerSecond, size, latency }: Stream): OperationStats =>
      timed(calls(callsPerSecond), size, latency);
    const [read, write] = [moved(workload.read), moved(workload.write)];
    const operations: Scope['operations'] = { read, write };
    const { storm } = this.#site;
    const isHit = storm && workloadOf(storm.job).filesystem === workload.filesystem;
    const stormShare = isHit ? Math.min(1, Math.max(0, (at + seconds - storm.fromMs / 1000) / seconds)) : 0;
    const latency = METADATA_LATENCY * (1 + (STORM_SLOWDOWN - 1) * stormShare);
    const added = stormShare > 0 && storm?.job === this.#job ? STORM : {};
    for (const name of Object.keys({ ...workload.metadata, ...added }) as OperationName[]) {
      // A storm is steady, whatever the rest of the job does.
      const rate = (workload.metadata[name] ?? 0) + (stormShare * (added[name] ?? 0)) / wave;
      operations[name] = timed(calls(rate), 0, latency);
    }
    const errors = FILES * Math.floor((operations.lookup!.count * workload.misses) / FILES);
    if (errors > 0) Object.assign(operations.lookup!, { errors, errnos: { ENOENT: errors } });

    const { user, job, host } = this.agent;
    const [perFile, perRank] = [activity(workload, operations, FILES), activity(workload, operations, RANKS)];
    const pid = (index: number): number => 41_000 + (index % RANKS);
    return {
      mount: WATCHED,
      user,
      job,
      operations,
      read: accesses(workload.read, 'read', read.count),
      write: accesses(workload.write, 'write', write.count),
      files: Array.from({ length: FILES }, (_, index) => ({
        path: `${workload.filesystem.mountPoint}/${user}/${job}/${host}-part${index}.dat`,
        ...perFile,
        shares: [[pid(index), read.bytes / FILES, write.bytes / FILES, (read.seconds + write.seconds) / FILES]],
      })),
      processes: Array.from({ length: RANKS }, (_, index) => ({
        pid: pid(index),
        command: workload.command,
        rank: this.#firstRank + index,
        ...perRank,
      })),
    };
  }
}
