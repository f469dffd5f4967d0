// Runs every query of docs/cookbook.md against three minutes of a made-up cluster.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, beforeEach, expect, test } from 'vitest';
import { encodeBatch } from '@iofs-ts/core/codec';
import { MEASUREMENTS } from '@iofs-ts/delivery/points/schema';
import { accesses, calls, makeBatch, range, START_MS } from '../../packages/delivery/test/support/batches.ts';
import { pushBatches } from '@iofs-ts/delivery/push';
import { InfluxSink } from '@iofs-ts/delivery/sinks/influx';
import { startInflux } from '../support/influx.ts';
import { missing, need, REPO } from '../support/need.ts';

const MIB = 2 ** 20;
const [FAST, SLOW] = [2 ** -10, 2 ** -6];

function reading(count, seconds, name) {
  const read = accesses(count, MIB, { classes: { [name]: count } });
  return { user: 'alice', job: '101', mount: '/scratch', operations: { read: calls(count, seconds, MIB) }, read };
}

/** What each node does in each half of minute 0, 1 and 2. */
const NODES = {
  n1: (minute) => reading(60 * (minute + 1), FAST, 'Sequential'),
  n2: () => ({
    user: 'bob',
    job: '102',
    mount: '/home',
    operations: { lookup: calls(3000, FAST, 0, { ENOENT: 2000 }), write: calls(100, FAST, 512), flock: calls(1, 9) },
    write: { ...accesses(100, 512), sizes: [10, 75, 14, 25] },
  }),
  n3: () => reading(30, SLOW, 'RandomUncached'),
};

function batchOf(host, half) {
  const minute = Math.floor(half / 2);
  const scope = { files: [], processes: [], ...NODES[host](minute) };
  const { user, job, mount } = scope;
  const endMs = START_MS - 600_000 + half * 30_000 + 1000;
  const troubled = host === 'n2' ? 1 : 0;
  const delivery = { spoolBatches: troubled * 5 * minute ** 2, spoolBytes: 0, errors: 0, droppedBatches: troubled };
  const agent = { host, user, job, mounts: [mount], classified: true };
  const health = { lostEvents: 2 * troubled, delivery };
  return encodeBatch(makeBatch(half, { agent, scopes: [scope], startMs: endMs - 30_000, endMs, health }));
}

const each = (column, values) => values.map((value) => ({ [column]: value }));
const sorted = (names) => names.toSorted((a, b) => (a < b ? -1 : 1));

// prettier-ignore
const ANSWERS = {
  'What is in the database?': each('name', sorted(Object.keys(MEASUREMENTS))),
  'What can I group calls by?': each('tagKey', ['host', 'job', 'kind', 'mode', 'mount', 'op', 'user']),
  'Which jobs has alice run?': each('value', ['101']),
  'Which totals are there for a job?': sorted(MEASUREMENTS.iofs_io.fields).map((fieldKey) => ({ fieldKey, fieldType: 'float' })),
  'Where did job 101 do I/O?': each('key', ['n1', 'n3'].map((host) => `iofs_io,host=${host},job=101,mode=exact,mount=/scratch,user=alice`)),
  'How close am I to the limit on series?': each('count', [3, 5]),
  'How close am I to the limit on job ids?': each('count', [2]),
  'How much did each user read and write?': [{ user: 'alice', bytes_read: 900 * MIB, bytes_written: 0 }, { user: 'bob', bytes_written: 307_200 }],
  'How many bytes a second does the cluster read?': each('bytes_per_second', [3 * MIB, 5 * MIB, 7 * MIB]),
  'Which node of job 101 has slow reads?': [{ host: 'n1', seconds_per_read: FAST }, { host: 'n3', seconds_per_read: SLOW }],
  "What share of each job's writes is under 4 KiB?": [{ job: '102', share: 0.75 }],
  'How are read latencies spread over the cluster?': [{ sum_lt_1310720ns: 720, sum_lt_20971520ns: 180 }],
  'Which calls fail, and why?': [{ job: '102', op: 'lookup', errno: 'ENOENT', failures: 12_000 }],
  'Can I trust the numbers?': [{ host: 'n1', lost: 0 }, { host: 'n2', lost: 12, dropped: 6, waiting: 20 }, { host: 'n3', dropped: 0 }],
  'Which job hammers metadata?': [{ job: '102', calls: 18_000 }, { job: '101', calls: 0 }],
  'When and where was the slowest call?': [{ seconds: SLOW, host: 'n3', op: 'read' }],
  'How much does a node read in a busy interval?': [{ host: 'n1', bytes: 180 * MIB }, { host: 'n3', bytes: 30 * MIB }],
  "Is an agent's spool growing?": each('batches_per_minute', [5, 15]),
  "What is the trend in job 101's reading?": each('bytes_per_minute', [240 * MIB, 360 * MIB]),
  'How much has job 102 written so far?': each('bytes', [102_400, 204_800, 307_200]),
  'How many reads does a node make in an interval?': each('reads', [120, 0, 30]),
  'Which classes does the model give to reads?': [{ type: 'RandomUncached', reads: 180 }, { reads: 0 }, { reads: 0 }, { type: 'Sequential', reads: 720 }],
};

const cookbook = readFileSync(join(REPO, 'docs/cookbook.md'), 'utf8');
const RECIPES = [...cookbook.matchAll(/^### (.*)\n\n```sql\n([^`]*)```/gm)].map(([, ...recipe]) => recipe);
let influx;

beforeAll(async () => {
  if (missing('influxd')) return;
  influx = await startInflux();
  const batches = Object.keys(NODES).flatMap((host) => range(0, 6).map((half) => batchOf(host, half)));
  await pushBatches(new InfluxSink({ ...influx, version: 1 }, { tags: {} }), batches, 30_000);
});
beforeEach((context) => need(context, 'influxd'));
afterAll(() => influx?.remove());

test('every query has an answer here', () => {
  expect(RECIPES.map(([question]) => question)).toEqual(Object.keys(ANSWERS));
  expect(cookbook.match(/```sql/g)).toHaveLength(RECIPES.length);
});

test.each(RECIPES)('%s', async (question, query) => {
  expect(await influx.query(query)).toMatchObject(ANSWERS[question]);
});
