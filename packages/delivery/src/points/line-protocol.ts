/** A batch as InfluxDB line protocol. It depends on the batch alone, so a replay writes the same points. */
import { DIRECTIONS, PATTERNS, UNCLASSIFIED } from '@iofs-ts/core/batch';
import type { Accesses, Batch, OperationStats, Scope } from '@iofs-ts/core/batch';
import { latencyQuantile, type Histogram } from '@iofs-ts/core/histogram';
import { SCENARIOS } from '@iofs-ts/core/model';
import { GROUP_OF } from '@iofs-ts/core/operations';
import { agentNanoseconds } from '../agent-id.ts';
import { BUCKETS_PER_FIELD, COUNTERS, LATENCY_FIELDS, LEGACY_SIZE_LIMITS } from './schema.ts';
import { PATTERN_FIELDS, SIZE_FIELDS, SIZE_LIMITS, type MeasurementName } from './schema.ts';
import { escapeTag, SeriesKeys } from './tags.ts';
import { addSizes, classCounts, forEachOperation, healthFields, ioFields, mountTotals } from './totals.ts';
import type { MountTotals } from './totals.ts';

/** Writes one line. `tags` and `fields` each start with a comma. */
type Emit = (measurement: MeasurementName, tags: string, fields: string) => void;

const SIZE_TAGS = LEGACY_SIZE_LIMITS.map((limit) => `,size=${limit === Infinity ? 'large' : limit}`);

/** InfluxDB refuses NaN and infinity, so a figure that does not exist is left out. */
function field(name: string, value: number | undefined): string {
  return Number.isFinite(value) ? `,${name}=${value}` : '';
}

function fieldsOf(values: Record<string, number | undefined>): string {
  let text = '';
  for (const name in values) text += field(name, values[name]);
  return text;
}

function emitLegacy(emit: Emit, { counters, sizes, scopes }: MountTotals, classified: boolean): void {
  let [counts, sum, mean, min, max] = ['', '', '', '', ''];
  for (let index = 0; index < COUNTERS.length; index++) {
    const name = COUNTERS[index]!;
    const counter = counters[index];
    counts += field(name, counter?.count ?? 0);
    if (!counter) continue;
    sum += field(name, counter.seconds);
    mean += field(name, counter.seconds / counter.units);
    min += field(name, counter.min);
    if (counter.min !== Infinity) max += field(name, counter.max);
  }
  emit('iofs_counts', '', counts);
  emit('iofs_lat', ',latency=sum', sum);
  emit('iofs_lat', ',latency=mean', mean);
  emit('iofs_lat', ',latency=min', min);
  emit('iofs_lat', ',latency=max', max);
  SIZE_TAGS.forEach((tag, at) =>
    emit('iofs_size', tag, field('read', sizes.read[at]) + field('write', sizes.write[at])),
  );
  if (!classified) return;
  for (const [name, calls] of classCounts(scopes, SCENARIOS)) {
    if (name !== UNCLASSIFIED) emit('iofs_classifications', `,type=${escapeTag(name)}`, fieldsOf(calls));
  }
}

function bucketFields(latency: Histogram): string {
  let text = '';
  for (let at = 0; at + 1 < latency.length;) {
    const index = Math.floor(latency[at]! / BUCKETS_PER_FIELD);
    let calls = 0;
    do {
      calls += latency[at + 1]!;
      at += 2;
    } while (at < latency.length && latency[at]! < (index + 1) * BUCKETS_PER_FIELD);
    text += field(LATENCY_FIELDS[index]!, calls);
  }
  return text;
}

function operationFields(stats: OperationStats): string {
  const totals =
    field('calls', stats.count) +
    field('bytes', stats.bytes) +
    field('seconds', stats.seconds) +
    field('errors', stats.errors);
  if (stats.latency.length === 0) return totals;
  return (
    totals +
    field('min', stats.min) +
    field('max', stats.max) +
    field('p50', latencyQuantile(stats, 0.5)) +
    field('p90', latencyQuantile(stats, 0.9)) +
    field('p99', latencyQuantile(stats, 0.99)) +
    bucketFields(stats.latency)
  );
}

function accessFields(accesses: Accesses): string {
  let text = field('misaligned', accesses.misaligned) + field('reread_bytes', accesses.rereadBytes ?? 0);
  PATTERNS.forEach((pattern, at) => (text += field(PATTERN_FIELDS[at]!, accesses.patterns[pattern] ?? 0)));
  const none = SIZE_LIMITS.map(() => 0);
  addSizes(none, SIZE_LIMITS, accesses.sizes).forEach((calls, at) => (text += field(SIZE_FIELDS[at]!, calls)));
  return text;
}

function emitScope(emit: Emit, scope: Scope): void {
  emit('iofs_io', '', fieldsOf(ioFields([scope])));
  forEachOperation(scope, (name, stats) => {
    emit('iofs_ops', `,kind=${GROUP_OF[name]},op=${name}`, operationFields(stats));
    for (const errno in stats.errnos) {
      emit('iofs_errors', `,errno=${escapeTag(errno)},op=${name}`, field('calls', stats.errnos[errno]));
    }
  });
  for (const direction of DIRECTIONS) {
    const accesses = scope[direction];
    if (accesses) emit('iofs_access', `,direction=${direction}`, accessFields(accesses));
  }
  for (const [name, calls] of classCounts([scope])) emit('iofs_classes', `,class=${escapeTag(name)}`, fieldsOf(calls));
}

/** Each line ends with a newline. `siteTags` are added where the batch has no tag of that name. */
export function toLines(batch: Batch, siteTags: Record<string, string> = {}): string[] {
  const { agent } = batch;
  const keys = new SeriesKeys(agent.host, { ...siteTags, ...agent.tags });
  const ending = ` ${Math.trunc(batch.endMs)}${String(agentNanoseconds(agent.id)).padStart(6, '0')}\n`;
  const mode = `,mode=${escapeTag(agent.mode)}`;
  const lines: string[] = [];
  const emitter = (start: (measurement: MeasurementName) => string, common: string): Emit => {
    return (measurement, tags, fields) => {
      if (fields) lines.push(`${start(measurement)}${common}${tags} ${fields.slice(1)}${ending}`);
    };
  };
  const { user, job } = agent;
  for (const totals of mountTotals(batch)) {
    emitLegacy(emitter(keys.of({ mount: totals.mount, user, job }), ''), totals, agent.classified);
  }
  for (const scope of batch.scopes) emitScope(emitter(keys.of(scope), mode), scope);
  emitter(keys.of({ user, job }), mode)(
    'iofs_agent',
    `,engine=${escapeTag(agent.engine)}`,
    fieldsOf(healthFields(batch)),
  );
  return lines;
}
