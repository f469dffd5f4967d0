// The whole of docs/site.md: from slurm.conf, through the collector, Prometheus and Alertmanager, to a user's mail.
// Nothing is hurried: the files of deploy/ keep their intervals and thresholds.
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { startCollector, TOKEN } from '../collector/support.ts';
import { COMPONENTS, PATIENCE_MS } from '../slurm/cluster.ts';
import { installHook, reportOf, sbatch, startMonitoredCluster } from '../slurm/site.ts';
import { ALERTING_NEEDS, startAlerting } from '../support/alerting.ts';
import { need } from '../support/need.ts';
import { start, until } from '../support/process.ts';
import { scratch } from '../support/scratch.ts';

/** Each of two nodes makes 4,000 metadata calls a second, by the clock, so it takes both to make a storm. */
const storm = `#!/usr/bin/python3
import os, time
began, opened = time.monotonic(), 0
while not os.path.exists('stop'):
    while opened < 2000 * (time.monotonic() - began):
        os.close(os.open('table', os.O_RDONLY))
        opened += 1
    time.sleep(0.05)
`;
const quiet = '#!/bin/sh\nuntil [ -e stop ]; do head -c 1000000 /dev/zero >out$SLURM_PROCID; sleep 2; done\n';
const FILES = { storm, quiet, table: 'x', 'job.sh': '#!/bin/sh\nsrun "$1"\n' };

const BRIDGE = `
const net = require('node:net');
const server = net.createServer((near) => {
  const far = net.connect(process.argv[1]);
  near.on('error', () => far.destroy()).pipe(far).on('error', () => near.destroy()).pipe(near);
});
server.listen(0, '127.0.0.1', () => console.log(server.address().port));`;

/** The cluster has a network of its own. Resolves with an address there that leads to `url` here, by a Unix socket. */
async function bridgeInto(cluster, url) {
  const socket = join(scratch(), 'bridge');
  const server = createServer((near) => {
    const far = connect(Number(new URL(url).port), '127.0.0.1').on('error', () => near.destroy());
    near.on('error', () => far.destroy());
    near.pipe(far).pipe(near);
  });
  await once(server.listen(socket), 'listening');
  const inside = start([...cluster.inNetwork, process.execPath, '-e', BRIDGE, socket], { timeoutMs: 4 * PATIENCE_MS });
  onTestFinished(() => {
    inside.kill();
    server.close();
  });
  return `http://127.0.0.1:${parseInt(await until('the bridge', () => inside.output.stdout))}`;
}

test(
  'a storm among quiet jobs is mailed to its user within two minutes',
  { timeout: 4 * PATIENCE_MS },
  async (context) => {
    need(context, ...COMPONENTS, ...ALERTING_NEEDS);
    const site = installHook(scratch(), { TASK_SECONDS: 100, ROOT_SECONDS: 100 });
    const cluster = await startMonitoredCluster(site);
    onTestFinished(cluster.stop);
    const { url } = await startCollector(scratch(), ['--public-url', 'https://iofs.example.org']);
    const get = (path) => fetch(url + path, { headers: { authorization: `Bearer ${TOKEN}` } });
    site.configure(await bridgeInto(cluster, url));
    const alerting = await startAlerting({ collectors: [url], token: TOKEN });

    const logins = ['user', 'other', 'other'].map((who) => cluster.login(FILES, who));
    const jobs = [];
    for (const [at, program] of ['quiet', 'quiet', 'storm'].entries()) {
      jobs.push(await sbatch(logins[at], `${program === 'storm' ? '-N2' : `-w n${at + 1}`} job.sh ./${program}`));
    }
    const mailTo = (address) => alerting.mails.find(({ to }) => to.includes(address));
    const mail = await until('the mail to the user', () => mailTo('other@example.org'), 120_000);

    expect(mail.subject).toContain(`[iofs] Job ${jobs[2]} of other is loading /`);
    expect(mail.text).toContain(`The habit: Files opened over and over, above all ${logins[2].directory}/table\n`);
    expect(mail.text).toContain('The fix: Open the file once');
    const link = /^The report: https:\/\/iofs.example.org(\S+)$/m.exec(mail.text)[1];
    expect(await (await get(link)).text()).toContain(`${logins[2].directory}/table`);
    const { filesystems } = await (await get('/v1/load')).json();
    const ranked = filesystems[0].jobs.map(({ job, user }) => `${job} ${user}`);
    expect([ranked[0], ...ranked.slice(1).toSorted()]).toEqual([
      `${jobs[2]} other`,
      `${jobs[0]} user`,
      `${jobs[1]} other`,
    ]);

    // Not even a pending alert has ever named another job. As the storm rises, its user's sum may pass the limit first.
    const rising = 'last_over_time(ALERTS{alertname="IofsManyJobsStorm",alertstate="pending",user="other"}[10m])';
    const alerts = await alerting.query(`last_over_time(ALERTS[10m]) unless ${rising}`);
    expect(new Set(alerts.map(({ labels }) => `${labels.alertname} ${labels.jobid} ${labels.cluster}`))).toEqual(
      new Set([`IofsMetadataStorm ${jobs[2]} test`]),
    );
    await until('the mail to the administrators', () => mailTo('hpc-admins@example.org'));
    expect(new Set(alerting.mails.flatMap(({ to }) => to))).toEqual(
      new Set(['hpc-admins@example.org', 'other@example.org']),
    );

    for (const login of logins) await login.sh('touch stop');
    for (const [at, job] of jobs.entries()) {
      expect([(await cluster.ended(job)).JobState, logins[at].read('out')]).toEqual(['COMPLETED', '']);
    }
    const report = await reportOf(logins[2], jobs[2]);
    expect([report.complete, report.findings[0].id, site.log()]).toEqual([true, 'reopen-churn', '']);
  },
);
