// The dashboards' rates, on a real InfluxDB, at each step that Grafana may choose.
import { expect, onTestFinished, test } from 'vitest';
import { range } from '../../packages/delivery/test/support/batches.ts';
import { startInflux } from '../support/influx.ts';
import { need } from '../support/need.ts';
import { DASHBOARDS, interpolate } from './dashboards.ts';

/** Grafana rounds a panel's step to one of these, and then raises it to the panel's shortest. */
const GRAFANA_STEPS = [1, 2, 5, 10, 15, 20, 30, 60, 120, 300, 600, 900, 1200, 1800, 3600];
const HOUR = 3600;

const seconds = (text) => parseInt(text) * (text.endsWith('m') ? 60 : 1);
const stepMenu = ({ templating }) => templating.list.find(({ name }) => name === 'step');

test('every panel that groups by time takes its shortest step from the menu', () => {
  for (const dashboard of DASHBOARDS) {
    const grouped = dashboard.panels.filter(({ targets }) =>
      targets.some(({ query }) => query.includes('$__interval')),
    );
    expect(new Set(grouped.map(({ interval }) => interval))).toEqual(new Set(['$step']));
    expect(stepMenu(dashboard)).toMatchObject({
      current: { value: '20s' },
      description: stepMenu(DASHBOARDS[0]).description,
    });
  }
});

test('a steady 100 B/s reads as 100, for each interval that the menu says a step suits', async (context) => {
  need(context, 'influxd');
  const influx = await startInflux();
  onTestFinished(() => influx.remove());
  const [cluster] = DASHBOARDS;
  const { query } = cluster.panels.find(({ title }) => title === 'Throughput').targets[0];
  const advice = [...stepMenu(cluster).description.matchAll(/(\d+[sm]) suits ([^;.]+)/g)];
  expect(advice).toHaveLength(3);
  const fromMs = (Math.floor(Date.now() / 1000 / HOUR) - 2) * HOUR * 1000;
  for (const [, shortest, suited] of advice) {
    expect(stepMenu(cluster).query.split(',')).toContain(shortest);
    for (const interval of suited.match(/\d+/g).map(Number)) {
      const point = (at) => `iofs_io,mount=m,user=u${interval} read_bytes=${100 * interval},write_bytes=0 ${at}000000`;
      await influx.write(
        range(0, HOUR / interval)
          .map((n) => point(fromMs + 370 + n * interval * 1000))
          .join('\n'),
      );
      for (const step of new Set(GRAFANA_STEPS.map((each) => Math.max(each, seconds(shortest))))) {
        const view = { fromMs, toMs: fromMs + HOUR * 1000 - 1, stepSeconds: step };
        const rows = await influx.query(interpolate(query, { mount: 'm', user: `u${interval}` }, view));
        expect(new Set(rows.map(({ read }) => read)), `${interval} s in ${step} s`).toEqual(new Set([100]));
      }
    }
  }
});
