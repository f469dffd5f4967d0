/** What a batch must look like. It mirrors the types in `batch.ts`. */
import type * as Wire from '../batch.ts';
import { BATCH_VERSION, DIRECTIONS, ENGINES, MAX_STEP_SHARES, MODES, PATTERNS } from '../batch.ts';
import { ACTIVITY_COUNTERS, type CounterTable, type FieldsOf, TRAFFIC_COUNTERS } from '../counters.ts';
import type { Filesystem } from '../filesystems.ts';
import { LATENCY_BUCKETS, SIZE_BINS, SIZE_BUCKETS } from '../histogram.ts';
import type { IoTime, LifeRow } from '../lives.ts';
import { OPERATIONS } from '../operations.ts';
import type { TaskOutput } from '../tasks.ts';
import { BATCH_LIMITS } from './limits.ts';
import { detailFields } from './details-shape.ts';
import { dictionary, type Fields, flag, list, matching, nullable, number, oneOf } from './shape.ts';
import { optional, pairs, record, text, tuple, vocabulary, whole, type Shape } from './shape.ts';
import { unwatched } from './unwatched-shape.ts';
import { count, integer, name, path, seconds } from './value-shapes.ts';

const coefficient = number(-Number.MAX_VALUE, Number.MAX_VALUE);
const mount = text(BATCH_LIMITS.mountLength);

const operationNames = OPERATIONS.map((operation) => operation.name);
const patterns = vocabulary(PATTERNS, count);
const histogram = (buckets: number): Shape => pairs(count, buckets, true);

const operation = record<Wire.OperationStats>({
  count,
  bytes: count,
  seconds,
  errors: count,
  min: seconds,
  max: seconds,
  latency: histogram(LATENCY_BUCKETS),
  errnos: optional(dictionary(count, 256, 32)),
});

const accesses = record<Wire.Accesses>({
  sizes: histogram(SIZE_BUCKETS),
  commonSizes: pairs(count, 1024),
  patterns,
  misaligned: count,
  rereadBytes: optional(count),
  rewrittenBytes: optional(count),
  classes: optional(dictionary(count, BATCH_LIMITS.classes, BATCH_LIMITS.nameLength)),
});

const UNITS = { count, seconds, offset: number(0, 2 ** 64), patterns, sizeBins: histogram(SIZE_BINS) };

function counterFields<Table extends CounterTable>(table: Table): Fields<FieldsOf<Table>> {
  const fields = Object.entries(table).map(([key, { unit, required }]) => [
    key,
    required ? UNITS[unit] : optional(UNITS[unit]),
  ]);
  return Object.fromEntries(fields) as Fields<FieldsOf<Table>>;
}

const traffic = record<Wire.SparseTraffic>(counterFields(TRAFFIC_COUNTERS));

const activity = {
  read: optional(traffic),
  write: optional(traffic),
  calls: optional(vocabulary(operationNames, tuple(count, seconds, count))),
  ...counterFields(ACTIVITY_COUNTERS),
};

const share = tuple(integer, count, count, seconds, optional(count), optional(count), optional(count));

const fileRow = record<Wire.FileRow>({
  ...activity,
  path: nullable(path),
  shares: optional(list(share, BATCH_LIMITS.rows)),
});

const processRow = record<Wire.ProcessRow>({
  ...activity,
  pid: nullable(integer),
  command: name,
  rank: optional(integer),
  step: optional(name),
  arrayJob: optional(name),
  arrayIndex: optional(integer),
  libraries: optional(list(name, 32)),
});

const lifeRow = record<LifeRow>({
  pid: integer,
  parent: integer,
  command: name,
  rank: optional(integer),
  startMs: number(0, Number.MAX_SAFE_INTEGER),
  seconds,
  userSeconds: seconds,
  systemSeconds: seconds,
  queuedSeconds: optional(seconds),
  mainActiveSeconds: optional(seconds),
  mainOnTimer: optional(flag),
  childSeconds: optional(seconds),
  task: optional(name),
  jobStep: optional(name),
  jobName: optional(name),
  threads: count,
  ended: optional(flag),
});

const scope = record<Wire.Scope>({
  mount,
  user: name,
  job: optional(name),
  operations: vocabulary(operationNames, operation),
  read: optional(accesses),
  write: optional(accesses),
  files: list(fileRow, BATCH_LIMITS.rows),
  processes: list(processRow, BATCH_LIMITS.rows),
  renames: optional(list(tuple(path, path), BATCH_LIMITS.rows)),
});

const agent = record<Wire.AgentInfo>({
  id: matching(/^[0-9a-f]{32}$/, '32 lower-case hex digits'),
  host: name,
  engine: oneOf(ENGINES),
  mode: oneOf(MODES),
  release: name,
  user: name,
  mounts: list(mount, BATCH_LIMITS.mounts),
  tags: dictionary(name, BATCH_LIMITS.tags, BATCH_LIMITS.tagKeyLength),
  command: optional(name),
  job: optional(name),
  siteCluster: optional(name),
  classified: flag,
});

const health = record<Wire.Health>({
  lostEvents: count,
  unwrittenBatches: optional(count),
  workerRestarts: optional(count),
  faults: optional(count),
  pausedSeconds: optional(seconds),
  pausedCalls: optional(count),
  clockStepSeconds: optional(number(-1e12, 1e12)),
  requests: optional(count),
  cpuSeconds: optional(seconds),
  startCpuSeconds: optional(seconds),
  queuedSeconds: optional(seconds),
  rssBytes: optional(count),
  delivery: optional(
    record<Wire.DeliveryHealth>({ spoolBatches: count, spoolBytes: count, errors: count, droppedBatches: count }),
  ),
});

const filesystem = record<Filesystem>({ mountPoint: path, type: name, network: flag, memory: flag });

const modelRow = record<Wire.ModelRow>({
  name,
  direction: oneOf(DIRECTIONS),
  slope: coefficient,
  intercept: coefficient,
  leftBound: coefficient,
  rightBound: coefficient,
});

const stepShare = record<Wire.StepShare>({ name, tasks: count, allTasks: count, unnamed: optional(flag) });

export const batchShape = record<Wire.Batch>({
  version: whole(1, BATCH_VERSION),
  agent,
  sequence: count,
  startMs: count,
  endMs: count,
  scopes: list(scope, BATCH_LIMITS.scopes),
  health,
  ...detailFields,
  lives: optional(list(lifeRow, BATCH_LIMITS.rows)),
  taskOutputs: optional(
    list(record<TaskOutput>({ path: text(BATCH_LIMITS.pathLength), task: name, runner: name }), BATCH_LIMITS.rows),
  ),
  ioTime: optional(record<IoTime>({ wallSeconds: seconds, busySeconds: seconds })),
  filesystems: optional(list(filesystem, BATCH_LIMITS.mounts)),
  model: optional(list(modelRow, BATCH_LIMITS.rows)),
  closing: optional(
    record<Wire.Closing>({
      seconds,
      exitCode: optional(integer),
      signal: optional(name),
      unwatched: optional(unwatched),
      step: optional(stepShare),
      steps: optional(list(stepShare, MAX_STEP_SHARES)),
      remoteLauncher: optional(name),
      userSeconds: optional(seconds),
      systemSeconds: optional(seconds),
      cores: optional(count),
    }),
  ),
});
