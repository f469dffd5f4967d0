import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'csv-parse/sync';
import { describe, expect, test } from 'vitest';
import { need } from '../support/need.ts';
import { ENGINES, monitored, workplace } from './monitored.ts';

const THREADS = `
import os, threading
def write(): os.write(os.open("threads", os.O_WRONLY | os.O_CREAT), b"x")
for _ in range(3):
    thread = threading.Thread(target=write)
    thread.start()
    thread.join()
print(os.getpid())`;

const writersOf = (report) => report.processes.filter((process) => process.write.count > 0);

describe.each(ENGINES)('%s', (engine) => {
  test('threads that come and go count as their process', async (context) => {
    need(context, 'fuse', 'python3');
    const { report, stdout } = await monitored(workplace(), ['python3', '-c', THREADS], { engine });
    expect(writersOf(report)).toMatchObject([{ pid: Number(stdout), rank: null, write: { count: 3 } }]);
  });

  test('each process has its program, rank and job, after an exec too', async (context) => {
    need(context, 'fuse');
    const place = workplace();
    // The shell opens the file, and then becomes dd. That waits for its input until a batch has named it.
    const script = `
      for rank in 1 2; do
        until echo && grep -qa "job$rank" ${place.profile}; do sleep 0.1; done |
          SLURM_JOB_ID=job$rank PMIX_RANK=$rank dd bs=1 >out$rank &
      done; wait`;
    const { report } = await monitored(place, ['sh', '-c', script], { engine, flags: ['-i', '0.1'] });
    const writers = writersOf(report).map(({ command, rank }) => `${command} ${rank}`);
    expect(writers.sort()).toEqual(['dd 1', 'dd 2']);
    expect(report.jobs.sort()).toEqual(['job1', 'job2']);
  });

  test('a path that is too long keeps its end, and shows that it is cut', async (context) => {
    need(context, 'fuse');
    const place = workplace();
    const directory = `${'d'.repeat(99)}/`.repeat(12);
    const { report } = await monitored(place, ['sh', '-c', `mkdir -p ${directory}; echo >${directory}end`], { engine });
    const written = report.files.filter((file) => file.write.count > 0).map((file) => file.path);
    expect(written).toEqual([`${place.data}/…${`${directory}end`.slice(-1024)}`]);
  });

  test('the trace has a row for each read and write, in order', async (context) => {
    need(context, 'fuse');
    const place = workplace();
    const [trace, name] = [join(place.top, 'trace.csv'), 'a "b", é'];
    const script = 'dd if=/dev/zero of="$0" bs=100 count=2 && dd if="$0" of=/dev/null bs=150';
    await monitored(place, ['sh', '-c', script, name], { engine, flags: ['--csv-rw-path', trace] });
    const rows = parse(readFileSync(trace)).filter(([, type]) => type === 'read' || type === 'write');
    expect(new Set(rows.map((row) => row[2]))).toEqual(new Set([join(place.data, name)]));
    expect(rows.map(([, type, , offset, bytes]) => `${type} ${bytes} at ${offset}`)).toEqual([
      'write 100 at 0',
      'write 100 at 100',
      'read 150 at 0',
      'read 50 at 150',
      'read 0 at 200',
    ]);
  });
});
