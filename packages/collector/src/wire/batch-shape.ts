/** What a batch from the network must look like. It mirrors the types in core's `batch.ts`. */
import type * as Wire from '@iofs-ts/core/batch';
import { BATCH_VERSION, DIRECTIONS, ENGINES, MODES, PATTERNS } from '@iofs-ts/core/batch';
import { LATENCY_BUCKETS, SIZE_BINS, SIZE_BUCKETS } from '@iofs-ts/core/histogram';
import type { IoTime, LifeRow } from '@iofs-ts/core/lives';
import { OPERATIONS } from '@iofs-ts/core/operations';
import { LIMITS } from '../limits.ts';
import { detailFields } from './details-shape.ts';
import { dictionary, flag, list, matching, nullable, number, oneOf } from './shape.ts';
import { optional, pairs, record, text, tuple, vocabulary, whole, type Shape } from './shape.ts';
import { unwatched } from './unwatched-shape.ts';
import { compile, Mismatch } from './validator.ts';
import { count, integer, name, path, seconds } from './value-shapes.ts';

const coefficient = number(-Number.MAX_VALUE, Number.MAX_VALUE);
const mount = text(LIMITS.mountLength);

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
  classes: optional(dictionary(count, LIMITS.classes, LIMITS.nameLength)),
});

const traffic = record<Wire.SparseTraffic>({
  count,
  bytes: count,
  seconds,
  errors: optional(count),
  small: optional(count),
  smallBytes: optional(count),
  smallSeconds: optional(seconds),
  patterns: optional(patterns),
  misaligned: optional(count),
  rereadBytes: optional(count),
  rewrittenBytes: optional(count),
  sizeBins: optional(histogram(SIZE_BINS)),
  jumpsAhead: optional(count),
  end: optional(number(0, 2 ** 64)),
  gapSeconds: optional(seconds),
});

const activity = {
  read: optional(traffic),
  write: optional(traffic),
  calls: optional(vocabulary(operationNames, tuple(count, seconds, count))),
  maxSeconds: seconds,
  gapSeconds: optional(seconds),
};

const share = tuple(integer, count, count, seconds, optional(count), optional(count), optional(count));

const fileRow = record<Wire.FileRow>({
  ...activity,
  path: nullable(path),
  shares: optional(list(share, LIMITS.rows)),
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
  wallSeconds: optional(seconds),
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
  files: list(fileRow, LIMITS.rows),
  processes: list(processRow, LIMITS.rows),
  renames: optional(list(tuple(path, path), LIMITS.rows)),
});

const agent = record<Wire.AgentInfo>({
  id: matching(/^[0-9a-f]{32}$/, '32 lower-case hex digits'),
  host: name,
  engine: oneOf(ENGINES),
  mode: oneOf(MODES),
  release: name,
  user: name,
  mounts: list(mount, LIMITS.mounts),
  tags: dictionary(name, LIMITS.tags, LIMITS.tagKeyLength),
  command: optional(name),
  job: optional(name),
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

const modelRow = record<Wire.ModelRow>({
  name,
  direction: oneOf(DIRECTIONS),
  slope: coefficient,
  intercept: coefficient,
  leftBound: coefficient,
  rightBound: coefficient,
});

const batch = record<Wire.Batch>({
  version: whole(1, BATCH_VERSION),
  agent,
  sequence: count,
  startMs: count,
  endMs: count,
  scopes: list(scope, LIMITS.scopes),
  health,
  ...detailFields,
  lives: optional(list(lifeRow, LIMITS.rows)),
  ioTime: optional(record<IoTime>({ wallSeconds: seconds, busySeconds: seconds })),
  model: optional(list(modelRow, LIMITS.rows)),
  closing: optional(
    record<Wire.Closing>({
      seconds,
      exitCode: optional(integer),
      signal: optional(name),
      unwatched: optional(unwatched),
      step: optional(record<Wire.StepShare>({ name, tasks: count, allTasks: count })),
      userSeconds: optional(seconds),
      systemSeconds: optional(seconds),
      cores: optional(count),
    }),
  ),
});

const check = compile(batch);

/** Throws a `Mismatch` unless `value` is a batch. `changed` says that unknown operations or patterns were removed. */
export function checkBatch(value: unknown, nowMs: number): { batch: Wire.Batch; changed: boolean } {
  const changed = check(value);
  const { startMs, endMs } = value as Wire.Batch;
  if (startMs > endMs) throw new Mismatch('ends before it starts');
  if (startMs < LIMITS.earliestMs) throw new Mismatch("starts before 2020: check the sender's clock");
  if (endMs > nowMs + LIMITS.aheadMs) throw new Mismatch('ends over a day from now: check both clocks');
  return { batch: value as Wire.Batch, changed };
}
