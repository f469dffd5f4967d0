// Three agents, two collectors and a real InfluxDB, each on a host of its own, and one fault on top of another.
import { appendFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { readProfile } from '@iofs-ts/core/profile/reader';
import { expectSums, mount } from '../delivery/support.ts';
import { startInflux } from '../support/influx.ts';
import { need } from '../support/need.ts';
import { succeed, until } from '../support/process.ts';
import { scratch } from '../support/scratch.ts';
import { makeNetwork } from './network.ts';
import { startCollector, TOKEN } from './support.ts';

const PORT = 8471;
const BLOCK = 4096;
const PATIENCE_MS = 90_000;

async function smallDisk() {
  const path = scratch();
  await succeed(['mount', '-t', 'tmpfs', '-o', 'size=16m', 'none', path]);
  const fill = () => {
    expect(() => appendFileSync(join(path, 'filler'), Buffer.alloc(17 * 2 ** 20))).toThrow('ENOSPC');
  };
  return { path, fill };
}

/** How many batches an agent has made since its last work, and how many wait in its spool. */
function progress(agent) {
  const batches = [...readProfile(agent.profile)];
  const wrote = batches
    .flatMap(({ scopes }) => scopes)
    .reduce((sum, { operations }) => sum + (operations.write?.count ?? 0), 0);
  const last = batches.findLastIndex(({ scopes }) => scopes.some(({ operations }) => operations.write));
  return { wrote, since: batches.length - 1 - last, waiting: batches.at(-1)?.health.delivery.spoolBatches };
}

test(
  'sums stay exact through a partition, a killed collector, a stopped database and full disks',
  { timeout: 400_000 },
  async (context) => {
    need(context, 'root', 'fuse', 'influxd', 'ip', 'nsenter');
    const [hub, c1, c2, ...nodes] = await makeNetwork(['c1', 'c2', 'n1', 'n2', 'n3']);
    const influx = await startInflux({ prefix: hub.prefix, host: hub.address });
    onTestFinished(() => influx.remove());
    const [firstData, secondDisk, nodeDisk] = [scratch(), await smallDisk(), await smallDisk()];
    const collectorOn = ({ prefix, address }, data) =>
      startCollector(data, [...influx.flags(), '--drain-time=60'], { prefix, listen: `${address}:${PORT}` });
    const [first, second] = await Promise.all([collectorOn(c1, firstData), collectorOn(c2, secondDisk.path)]);
    const agents = await Promise.all(
      nodes.map(({ name, prefix }) => {
        const spool = name === 'n3' ? nodeDisk.path : scratch();
        const flags = [`--collector=${first.url},${second.url}`, `--spool-dir=${spool}`, '--drain-time=60'];
        return mount(flags, { IOFS_TOKEN: TOKEN }, prefix);
      }),
    );

    let blocks = 0;
    const work = (more) => ((blocks += more), Promise.all(agents.map((agent) => agent.work(more))));
    const reaches = (what, agent, holds) =>
      until(
        what,
        () => {
          const state = progress(agent);
          return state.wrote === blocks && holds(state);
        },
        PATIENCE_MS,
      );
    const handedOver = (agent) =>
      reaches('a collector to take the work', agent, ({ since, waiting }) => waiting < since - 1);
    const heldBack = (agent) =>
      reaches('the work to wait', agent, ({ since, waiting }) => since > 5 && waiting >= since);
    const stored = async (host) => (await influx.sum('iofs_io', 'write_bytes', `host = '${host}'`)) / BLOCK;
    const arrives = (host) => until(`the work of ${host}`, async () => (await stored(host)) === blocks, PATIENCE_MS);

    await work(10);
    for (const { name } of nodes) await arrives(name);

    // A partition holds back one node, and no other.
    await nodes[0].cut();
    await work(20);
    await Promise.all([heldBack(agents[0]), arrives('n2')]);
    expect(await stored('n1')).toBe(10);
    await nodes[0].heal();
    await arrives('n1');

    // With the database stopped, the first collector alone has this work when it is killed.
    await influx.stop();
    await work(40);
    await Promise.all(agents.map(handedOver));
    await first.stop('SIGKILL');
    await work(80);
    await Promise.all(agents.map(handedOver));

    // Now the second has no room either, and one node cannot even spool.
    // A spool frees what it has handed on, so each disk is filled until its user has found it full.
    await until('both disks to be found full', () => {
      secondDisk.fill();
      nodeDisk.fill();
      const refused = second.log().some(({ status, msg }) => status === 503 && /no space/i.test(msg));
      return refused && /no space/i.test(agents[2].output.stderr);
    });
    await work(160);
    await Promise.all(agents.map(heldBack));

    // The second collector empties its full disk by itself. What the first had is still missing.
    await influx.start();
    expect((await second.stop()).code).toBe(0);
    expect(await stored('n2')).toBeGreaterThanOrEqual(10 + 20 + 80);
    expect(await stored('n2')).toBeLessThanOrEqual(blocks - 40);

    const again = await collectorOn(c1, firstData);
    const ended = await Promise.all(agents.map((agent) => agent.unmount()));
    expect(ended.map(({ code }) => code)).toEqual([0, 0, 0]);
    expect(ended[2].stderr).toMatch(/no space.*wait in memory/i);
    await again.stop();
    expect(again.log().at(-1)).toMatchObject({ msg: 'stopped', spooledBatches: 0 });
    await expectSums(
      influx,
      'iofs',
      agents.map(({ profile }) => profile),
      nodes.length * blocks,
    );
    for (const { name } of nodes) expect(await stored(name)).toBe(blocks);
  },
);
