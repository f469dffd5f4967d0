// The files of deploy/prometheus, with Debian's Prometheus and Alertmanager.
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { collectorFor, TOKEN } from '../../packages/collector/test/support/harness.ts';
import { agentOf } from '../../packages/collector/test/support/load.ts';
import { ALERTING_NEEDS, startAlerting } from '../support/alerting.ts';
import { need, REPO } from '../support/need.ts';
import { run, until } from '../support/process.ts';

const ODD = '<b>"a\\b"} or vector(1) {{ 6 }} é\r\nBcc: eve@example.org';
/** Control characters are spelt out. */
const ODD_SHOWN = ODD.replace('\r\n', '\\x0d\\x0a');

test('the rules fire when they should, and not before', async (context) => {
  need(context, 'promtool');
  const { code, stdout, stderr } = await run(['promtool', 'test', 'rules', join(REPO, 'test/collector/alerts.yml')]);
  expect(code, stdout + stderr).toBe(0);
});

test('a storm that two collectors each see a part of is mailed with its habit, fix and link, as text', async (context) => {
  need(context, ...ALERTING_NEEDS, 'promtool');
  const collectors = [await collectorFor(), await collectorFor({ publicUrl: 'https://iofs.example.org/two' })];
  const sending = [
    // Neither part of job 4711 is a storm by itself.
    [0, agentOf('4711', { host: 'n1' }), { opens: 1000, file: ODD }],
    [1, agentOf('4711', { host: 'n2' }), { opens: 2000, file: ODD }],
    [0, agentOf(ODD, { user: 'eve@example.com, bob' }), { opens: 4000 }],
    [0, agentOf('quiet', { user: 'carol' }), { opens: 5, mebibytes: 900 }],
    [1, agentOf('busy', { user: 'dave' }), { opens: 2000 }],
  ];
  const send = () =>
    Promise.all(sending.map(([to, agent, rates]) => collectors[to].post(agent.batch(Date.now(), rates))));
  await send();
  await Promise.all(collectors.map((collector) => collector.settled()));
  const timer = setInterval(() => void send().catch(() => {}), 1000);
  onTestFinished(() => clearInterval(timer));

  // On a busy machine one answer does not get to every finding.
  for (const { get } of collectors) {
    await until('the findings', async () => !(await (await get('/v1/load')).text()).includes('"judged":false'));
  }
  const input = await (await collectors[0].get('/metrics/jobs')).text();
  expect(await run(['promtool', 'check', 'metrics'], { input })).toMatchObject({ code: 0, stderr: '' });

  const alerting = await startAlerting({ collectors: collectors.map(({ url }) => url), token: TOKEN, hurry: true });
  const mailTo = (address) => alerting.mails.find(({ to }) => to.includes(address));
  const mail = await until('the mail to the user', () => mailTo('alice@example.org'));
  const [stored] = await collectors[1].jobs(TOKEN, '?q=4711');
  expect(mail).toMatchObject({ subject: '[iofs] Job 4711 of alice is loading /scratch', types: ['text/plain'] });
  expect(mail.text).toContain('It makes 6000 metadata calls a second, such as open and stat. That is 33% of');
  expect(mail.text).toContain(`The habit: Files opened over and over, above all /scratch/${ODD_SHOWN}\n`);
  expect(mail.text).toContain('The fix: Open the file once, before the loop');
  expect(mail.text).toContain(`The report: https://iofs.example.org/two/jobs/${stored.id}\n`);

  const toAdministrators = await until('the mail to the administrators', () => mailTo('hpc-admins@example.org'));
  expect(toAdministrators.subject).toMatch(/^\[iofs] Job .* is loading \/scratch/);
  const odd = await until('the odd job', () => alerting.mails.find(({ text }) => text.includes(`Job ${ODD_SHOWN} of`)));
  expect(odd.text.split(`Job ${ODD_SHOWN} of`)[1]).toContain('above all /scratch/log\n');
  expect(odd.text).not.toContain('Job 4711');
  // An alert lapses for a moment if a scrape takes longer than its hurried interval.
  const alerts = await alerting.query('last_over_time(ALERTS{alertname="IofsMetadataStorm"}[10m])');
  expect(new Set(alerts.map(({ labels }) => labels.jobid))).toEqual(new Set(['4711', ODD_SHOWN]));
  expect(new Set(alerting.mails.flatMap(({ to }) => to))).toEqual(
    new Set(['alice@example.org', 'hpc-admins@example.org']),
  );
});
