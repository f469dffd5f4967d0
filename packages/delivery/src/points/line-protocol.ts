/** A batch as InfluxDB line protocol. It depends on the batch alone, so a replay writes the same points. */
import { DIRECTIONS, PATTERNS, UNCLASSIFIED } from '@iofs-ts/core/batch';
import type { Accesses, Batch, OperationStats, Scope } from '@iofs-ts/core/batch';
import { latencyQuantile, type Histogram } from '@iofs-ts/core/histogram';
import { SCENARIOS } from '@iofs-ts/core/model/classifier';
import { GROUP_OF, OPERATIONS } from '@iofs-ts/core/operations';
import { agentNanoseconds } from '../agent-id.ts';
import { LineWriter } from './line-writer.ts';
import { BUCKETS_PER_FIELD, COUNTERS, LATENCY_FIELDS, LEGACY_SIZE_LIMITS } from './schema.ts';
import { PATTERN_FIELDS, SIZE_FIELDS, SIZE_LIMITS } from './schema.ts';
import { escapeTag, SeriesKeys, type SeriesKeyOf } from './tags.ts';
import { addSizes, classCounts, forEachOperation, healthFields, ioFields, mountTotals } from './totals.ts';
import type { ClassCounts, CounterTotals, MountTotals } from './totals.ts';

const SIZE_TAGS = LEGACY_SIZE_LIMITS.map((limit) => `,size=${limit === Infinity ? 'large' : limit}`);
const OPERATION_TAGS = new Map(OPERATIONS.map(({ name }) => [name, `,kind=${GROUP_OF[name]},op=${name}`]));

const LEGACY_LATENCIES: [string, (counter: CounterTotals) => number][] = [
  [',latency=sum', ({ seconds }) => seconds],
  [',latency=mean', ({ seconds, units }) => seconds / units],
  [',latency=min', ({ min }) => min],
  [',latency=max', ({ min, max }) => (min === Infinity ? NaN : max)],
];

function writeClasses(out: LineWriter, series: Buffer, tag: string, classes: ClassCounts): void {
  for (const [name, calls] of classes) {
    out.begin(series, `,${tag}=${escapeTag(name)}`);
    out.fields(calls);
    out.end();
  }
}

function writeLegacy(out: LineWriter, series: SeriesKeyOf, totals: MountTotals, classified: boolean): void {
  const { counters, sizes, scopes } = totals;
  out.begin(series('iofs_counts'));
  COUNTERS.forEach((name, at) => out.field(name, counters[at]?.count ?? 0));
  out.end();
  const latencySeries = series('iofs_lat');
  for (const [tag, figure] of LEGACY_LATENCIES) {
    out.begin(latencySeries, tag);
    counters.forEach((counter, at) => counter && out.field(COUNTERS[at]!, figure(counter)));
    out.end();
  }
  const sizeSeries = series('iofs_size');
  SIZE_TAGS.forEach((tag, at) => {
    out.begin(sizeSeries, tag);
    for (const direction of DIRECTIONS) out.field(direction, sizes[direction][at]);
    out.end();
  });
  if (!classified) return;
  const classes = classCounts(scopes, SCENARIOS);
  classes.delete(UNCLASSIFIED);
  writeClasses(out, series('iofs_classifications'), 'type', classes);
}

function writeBuckets(out: LineWriter, latency: Histogram): void {
  for (let at = 0; at + 1 < latency.length;) {
    const index = Math.floor(latency[at]! / BUCKETS_PER_FIELD);
    let calls = 0;
    do {
      calls += latency[at + 1]!;
      at += 2;
    } while (at < latency.length && latency[at]! < (index + 1) * BUCKETS_PER_FIELD);
    out.field(LATENCY_FIELDS[index]!, calls);
  }
}

function writeOperation(out: LineWriter, stats: OperationStats): void {
  out.field('calls', stats.count);
  out.field('bytes', stats.bytes);
  out.field('seconds', stats.seconds);
  out.field('errors', stats.errors);
  if (stats.latency.length === 0) return;
  out.field('min', stats.min);
  out.field('max', stats.max);
  out.field('p50', latencyQuantile(stats, 0.5));
  out.field('p90', latencyQuantile(stats, 0.9));
  out.field('p99', latencyQuantile(stats, 0.99));
  writeBuckets(out, stats.latency);
}

function writeAccesses(out: LineWriter, accesses: Accesses): void {
  out.field('misaligned', accesses.misaligned);
  out.field('reread_bytes', accesses.rereadBytes ?? 0);
  PATTERNS.forEach((pattern, at) => out.field(PATTERN_FIELDS[at]!, accesses.patterns[pattern] ?? 0));
  const none = SIZE_LIMITS.map(() => 0);
  addSizes(none, SIZE_LIMITS, accesses.sizes).forEach((calls, at) => out.field(SIZE_FIELDS[at]!, calls));
}

function writeScope(out: LineWriter, series: SeriesKeyOf, scope: Scope): void {
  out.begin(series('iofs_io'));
  out.fields(ioFields([scope]));
  out.end();
  const operationSeries = series('iofs_ops');
  forEachOperation(scope, (name, stats) => {
    out.begin(operationSeries, OPERATION_TAGS.get(name));
    writeOperation(out, stats);
    out.end();
    for (const errno in stats.errnos) {
      out.begin(series('iofs_errors'), `,errno=${escapeTag(errno)},op=${name}`);
      out.field('calls', stats.errnos[errno]);
      out.end();
    }
  });
  for (const direction of DIRECTIONS) {
    const accesses = scope[direction];
    if (!accesses) continue;
    out.begin(series('iofs_access'), `,direction=${direction}`);
    writeAccesses(out, accesses);
    out.end();
  }
  writeClasses(out, series('iofs_classes'), 'class', classCounts([scope]));
}

/** Each line ends with a newline. `siteTags` are added where the batch has no tag of that name. */
export function toLines(batch: Batch, siteTags: Record<string, string> = {}): Buffer[] {
  const { host, user, job, tags, id, classified, engine } = batch.agent;
  const keys = new SeriesKeys(host, { ...siteTags, ...tags });
  const out = new LineWriter(Math.trunc(batch.endMs) + String(agentNanoseconds(id)).padStart(6, '0'));
  const mode = `,mode=${escapeTag(batch.agent.mode)}`;
  for (const totals of mountTotals(batch)) {
    writeLegacy(out, keys.of({ mount: totals.mount, user, job }), totals, classified);
  }
  for (const scope of batch.scopes) writeScope(out, keys.of(scope, mode), scope);
  out.begin(keys.of({ user, job }, mode)('iofs_agent'), `,engine=${escapeTag(engine)}`);
  out.fields(healthFields(batch));
  out.end();
  return out.finish();
}
