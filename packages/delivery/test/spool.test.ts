import fs from 'node:fs';
import { open } from 'node:fs/promises';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { need } from '../../../test/support/need.ts';
import { succeed, until } from '../../../test/support/process.ts';
import { scratch } from '../../../test/support/scratch.ts';
import { MemoryBacklog } from '../src/spool/memory.ts';
import { LEASE_MS } from '../src/spool/owner.ts';
import { surveySpool } from '../src/spool/survey.ts';
import { payloads, range } from './support/batches.ts';
import { fakeSink, outboxFor, recordingLog } from './support/doubles.ts';

const PATIENT = 30_000;
const down = (name = 'db') => fakeSink(name, { down: true });
const filesIn = (directory) => fs.readdirSync(directory).map((name) => join(directory, name));
const bytesIn = (directory) => filesIn(directory).reduce((sum, path) => sum + fs.statSync(path).size, 0);
const byValue = (a, b) => a - b;

/** A spool as an agent leaves it after an outage. */
async function leftBehind(batches, { sinks = [down()], directory = scratch(), ...options } = {}) {
  const outbox = await outboxFor(sinks, { directory, ...options });
  for (const payload of batches) await outbox.append([payload]);
  await outbox.close(0);
  return directory;
}

/** What a healthy sink gets from a directory. */
async function drain(directory, { sink = fakeSink(), ...options } = {}) {
  await (await outboxFor([sink], { directory, ...options })).close(PATIENT);
  return sink.got;
}

async function smallDisk(context) {
  need(context, 'root');
  const disk = scratch();
  await succeed(['mount', '-t', 'tmpfs', '-o', 'size=64k', 'none', disk]);
  const filler = join(disk, 'filler');
  expect(() => fs.writeFileSync(filler, Buffer.alloc(2 ** 17))).toThrow('ENOSPC');
  return { directory: join(disk, 'spool'), free: () => fs.rmSync(filler) };
}

describe('ways in which shippers have lost data', () => {
  test('a tail torn at any byte costs only the torn batch', async () => {
    const [path] = filesIn(await leftBehind(payloads(0, 3)));
    const whole = fs.readFileSync(path);
    const ends = payloads(0, 3).map((payload) => whole.indexOf(payload) + payload.length);
    const cuts = [0, 5, 20, 30, ...ends.flatMap((end) => [end - 1, end]), ...fc.sample(fc.nat(whole.length), 15)];
    const directory = scratch();
    for (const cut of cuts) {
      fs.writeFileSync(join(directory, '1-a.free.spool'), whole.subarray(0, cut));
      expect(await drain(directory), `cut at ${cut}`).toEqual(range(0, ends.filter((end) => end <= cut).length));
      expect(filesIn(directory)).toEqual([]);
    }
  });

  test('a restart sends each sink only what it lacks', async () => {
    const [directory, early, never] = [scratch(), fakeSink('early'), down('never')];
    const outbox = await outboxFor([early, never], { directory });
    await outbox.append(payloads(0, 5));
    await until('five batches', () => outbox.status().sinks[0].pendingBatches === 0);
    early.down = true;
    await outbox.append(payloads(5, 8));
    await outbox.close(0);
    const again = [fakeSink('early'), fakeSink('never')];
    await (await outboxFor(again, { directory })).close(PATIENT);
    expect(again.map((sink) => sink.got)).toEqual([range(5, 8), range(0, 8)]);
    expect(filesIn(directory)).toEqual([]);
  });

  test('shutting down during an outage keeps the queue, with the write in flight', async () => {
    const [directory, hung] = [scratch(), fakeSink()];
    hung.send = (_, signal) => new Promise((_, reject) => (hung.writes++, (signal.onabort = reject)));
    const outbox = await outboxFor([hung], { directory });
    for (const payload of payloads(0, 20)) outbox.submit(payload);
    await until('a write', () => hung.writes);
    expect(await outbox.close(10)).toMatchObject({ batches: 20, inMemory: 0 });
    expect(await surveySpool(directory)).toEqual([{ destination: 'db', batches: 20 }]);
    expect(await drain(directory)).toEqual(range(0, 20));
  });

  test('a collector acknowledges nothing before fsync has returned, and many appends share one', async () => {
    const handle = await open(import.meta.filename);
    const releases = [];
    const prototype: typeof handle = Object.getPrototypeOf(handle);
    const datasync = vi.spyOn(prototype, 'datasync');
    datasync.mockImplementation(() => new Promise((resolve) => releases.push(resolve)));
    onTestFinished(() => (datasync.mockRestore(), handle.close()));
    const outbox = await outboxFor([down()], { role: 'collector' });
    let acknowledged = 0;
    const appends = payloads(0, 50).map((payload) => outbox.append([payload]).then(() => acknowledged++));
    for (const [round, before] of [0, 1].entries()) {
      await until('an fsync', () => releases[round]);
      expect(acknowledged).toBe(before);
      releases[round]();
    }
    await Promise.all(appends);
    expect(releases).toHaveLength(2);
  });

  test('a record that cannot be decoded or fails its checksum blocks no other', async () => {
    const directory = await leftBehind([...payloads(0, 2), Buffer.from('not a batch'), ...payloads(2, 5)]);
    const [path] = filesIn(directory);
    const bytes = fs.readFileSync(path);
    bytes[bytes.indexOf(payloads(3, 4)[0]) + 10] ^= 0xff;
    fs.writeFileSync(path, bytes);
    const log = recordingLog();
    expect(await drain(directory, { log })).toEqual([0, 1, 2, 4]);
    expect(log.lines).toEqual([expect.stringContaining('damaged bytes'), expect.stringContaining('cannot be used')]);
  });
});

describe('adoption', () => {
  test('never sends to another destination, and keeps what that one still lacks', async () => {
    const directory = await leftBehind(payloads(0, 4), { sinks: [down('a'), down('b')] });
    expect(await drain(directory, { sink: fakeSink('c') })).toEqual([]);
    expect(await drain(directory, { sink: fakeSink('a') })).toEqual(range(0, 4));
    expect(await surveySpool(directory)).toEqual([{ destination: 'b', batches: 4 }]);
    expect(await drain(directory, { sink: fakeSink('b') })).toEqual(range(0, 4));
  });

  test("follows a collector's sink to its corrected address", async () => {
    const sinks = [fakeSink('typo', { kind: 'influxdb', down: true })];
    const directory = await leftBehind(payloads(0, 4), { sinks, role: 'collector' });
    const sink = fakeSink('right', { kind: 'influxdb' });
    expect(await drain(directory, { sink, role: 'collector' })).toEqual(range(0, 4));
  });

  test('gives each segment to exactly one of several agents that start at once', async () => {
    const directory = await leftBehind(payloads(0, 90), { maxBytes: 2 ** 16 });
    expect(filesIn(directory).length).toBeGreaterThan(5);
    const got = await Promise.all(range(0, 4).map(() => drain(directory)));
    expect(got.flat().toSorted(byValue)).toEqual(range(0, 90));
  });

  test('leaves a living agent alone', async () => {
    const directory = scratch();
    await (await outboxFor([down()], { directory })).append(payloads(0, 3));
    expect(await drain(directory)).toEqual([]);
  });

  test('waits out the lease of an agent on another host', async () => {
    const directory = await leftBehind(payloads(0, 3));
    const remote = join(directory, '1-a.otherhost-otherboot-1-1-1-0.spool');
    fs.renameSync(filesIn(directory)[0], remote);
    expect(await drain(directory)).toEqual([]);
    const stale = new Date(Date.now() - LEASE_MS - 1000);
    fs.utimesSync(remote, stale, stale);
    expect(await drain(directory)).toEqual(range(0, 3));
  });

  test('of an agent that was only asleep loses nothing', async () => {
    const [directory, sleeper] = [scratch(), down()];
    const outbox = await outboxFor([sleeper], { directory });
    await outbox.append(payloads(0, 3));
    fs.renameSync(filesIn(directory)[0], join(directory, '1-a.free.spool'));
    const taken = await drain(directory);
    await outbox.append(payloads(3, 6));
    sleeper.down = false;
    await outbox.close(PATIENT);
    expect([...taken, ...sleeper.got]).toEqual(range(0, 6));
  });

  test('replays from a damaged cursor, and keeps a file that is headless or too new', async () => {
    const [path] = filesIn(await leftBehind(payloads(0, 3)));
    const directory = scratch();
    for (const [id, offset] of Object.entries({ '1-a': 17, '2-a': 0, '3-a': 9 })) {
      const bytes = fs.readFileSync(path);
      bytes[offset] ^= 2;
      fs.writeFileSync(join(directory, `${id}.free.spool`), bytes);
    }
    const log = recordingLog();
    expect(await drain(directory, { log })).toEqual(range(0, 3));
    expect(fs.readdirSync(directory)).toEqual(['2-a.free.spool.damaged', '3-a.free.spool']);
    expect(log.lines).toEqual([expect.stringContaining('iofs push'), expect.stringContaining('newer iofs')]);
  });

  test('removes what nobody has claimed in a month', async () => {
    const directory = await leftBehind(payloads(0, 1), { sinks: [down('retired')] });
    const old = new Date(Date.now() - 31 * 86_400_000);
    fs.utimesSync(filesIn(directory)[0], old, old);
    expect([await drain(directory), filesIn(directory)]).toEqual([[], []]);
  });

  test('opens a version 1 segment', async () => {
    const directory = scratch();
    fs.copyFileSync(join(import.meta.dirname, 'fixtures/version-1.spool'), join(directory, '1-a.free.spool'));
    expect(await drain(directory)).toEqual([1, 2]);
  });
});

describe('limits', () => {
  test("an agent's full spool drops the oldest, counts them and says so", async () => {
    const [directory, sink, log] = [scratch(), down(), recordingLog()];
    const outbox = await outboxFor([sink], { directory, log, maxBytes: 2 ** 16 });
    for (const payload of payloads(0, 400)) {
      await outbox.append([payload]);
      expect(bytesIn(directory)).toBeLessThanOrEqual(2 ** 16);
    }
    sink.down = false;
    const { droppedBatches } = await outbox.close(PATIENT);
    expect(droppedBatches).toBeGreaterThan(200);
    expect(sink.got).toEqual(range(droppedBatches, 400));
    expect(log.lines.filter((line) => line.includes('dropped'))).toHaveLength(1);
  });

  test('the limit holds over many short runs', async () => {
    const options = { directory: scratch(), maxBytes: 2 ** 16 };
    for (const run of range(0, 6)) await leftBehind(payloads(run * 50, run * 50 + 50), options);
    expect(bytesIn(options.directory)).toBeLessThanOrEqual(2 ** 16);
    expect((await drain(options.directory)).at(-1)).toBe(299);
  });

  test("a collector's full spool refuses, drops nothing, and recovers", async () => {
    const sink = down();
    const outbox = await outboxFor([sink], { role: 'collector', maxBytes: 2 ** 16 });
    await outbox.append(payloads(0, 100));
    await expect(outbox.append(payloads(100, 200))).rejects.toMatchObject({ code: 'spool-full' });
    expect(outbox.status()).toMatchObject({ batches: 100, droppedBatches: 0 });
    sink.down = false;
    await until('the backlog', () => outbox.status().batches === 0);
    await outbox.append(payloads(100, 200));
    await outbox.close(PATIENT);
    expect(sink.got).toEqual(range(0, 200));
  });

  test('on a full disk an agent sends from memory', async (context) => {
    const [{ directory }, sink] = [await smallDisk(context), fakeSink()];
    const outbox = await outboxFor([sink], { directory });
    for (const payload of payloads(0, 30)) outbox.submit(payload);
    expect(await outbox.close(PATIENT)).toMatchObject({ batches: 0, droppedBatches: 0 });
    expect(sink.got).toEqual(range(0, 30));
  });

  test('what waited in memory goes to disk once there is room', async (context) => {
    const { directory, free } = await smallDisk(context);
    const outbox = await outboxFor([down()], { directory });
    for (const payload of payloads(0, 30)) outbox.submit(payload);
    await until('the disk to refuse', () => outbox.status().inMemory === 30);
    free();
    expect(await outbox.close(0)).toMatchObject({ batches: 30, inMemory: 0 });
    expect(await drain(directory)).toEqual(range(0, 30));
  });

  test('on a full disk a collector refuses, and what it refused is not sent', async (context) => {
    const [{ directory, free }, sink] = [await smallDisk(context), down()];
    free();
    const outbox = await outboxFor([sink], { directory, role: 'collector' });
    await outbox.append(payloads(0, 10));
    await expect(outbox.append(payloads(10, 400))).rejects.toMatchObject({ code: 'spool-unwritable' });
    await outbox.append(payloads(400, 402));
    await outbox.close(0);
    expect(await drain(directory, { role: 'collector' })).toEqual([...range(0, 10), 400, 401]);
  });

  test('memory drops its oldest at its limit', async () => {
    const destination = ['db'];
    const memory = new MemoryBacklog([destination], 3);
    expect(['a', 'b', 'c', 'de'].map((text) => memory.add(Buffer.from(text)))).toEqual([0, 0, 0, 2]);
    expect((await memory.take(destination, { bytes: 9, batches: 9 })).payloads.join()).toBe('c,de');
  });
});

test('files are private whatever the umask', async () => {
  const directory = join(scratch(), 'state/spool');
  const umask = process.umask(0);
  await leftBehind(payloads(0, 1), { directory }).finally(() => process.umask(umask));
  const modes = [join(directory, '..'), directory, ...filesIn(directory)].map((path) => fs.statSync(path).mode & 0o777);
  expect(modes).toEqual([0o700, 0o700, 0o600]);
});

test('over any run of appends, outages and restarts, each sink gets every batch once and in order', async () => {
  const step = fc.oneof(fc.integer({ min: 1, max: 25 }), fc.constantFrom('restart', 'a', 'b'));
  const property = fc.asyncProperty(fc.array(step, { minLength: 6, maxLength: 14 }), async (steps) => {
    const sinks = { a: fakeSink('a'), b: fakeSink('b') };
    const options = { directory: scratch(), maxBytes: 2 ** 18 };
    let [outbox, count] = [await outboxFor([sinks.a, sinks.b], options), 0];
    for (const action of steps) {
      if (typeof action === 'number') await outbox.append(payloads(count, (count += action)));
      else if (action in sinks) sinks[action].down = !sinks[action].down;
      else outbox = await outbox.close(0).then(() => outboxFor([sinks.a, sinks.b], options));
    }
    sinks.a.down = sinks.b.down = false;
    await outbox.close(PATIENT);
    expect([sinks.a.got, sinks.b.got, filesIn(options.directory)]).toEqual([range(0, count), range(0, count), []]);
  });
  await fc.assert(property, { numRuns: 20 });
});
