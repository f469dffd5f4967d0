/** The helper process of `RecentJobs`: moves the batches in the inbox's files into the profiles of their jobs. */
import { closeSync, openSync } from 'node:fs';
import { describeError } from '@iofs-ts/core/errors';
import { FrameReader } from '@iofs-ts/core/profile/frames';
import { createLog } from '../log.ts';
import type { StoredJob } from './job-index.ts';
import { partsOf, type JobPart } from './parts.ts';
import type { SortingOrder, SortingResult } from './recent.ts';
import type { Retention } from './retention.ts';
import { JobStore } from './store.ts';

// Ctrl-C and systemd signal this process too, but it is the collector that ends it.
process.on('SIGINT', () => {}).on('SIGTERM', () => {});
process.on('SIGHUP', () => {}).on('disconnect', () => process.exit());

const store = new JobStore(process.argv[2]!, JSON.parse(process.argv[3]!) as Retention, createLog());
let reported = new Map<string, StoredJob>();

function partsIn(path: string): JobPart[] {
  const fd = openSync(path, 'r');
  try {
    const [frames, parts] = [new FrameReader(fd, 0), [] as JobPart[]];
    for (let payload = frames.next(); payload; payload = frames.next()) parts.push(...partsOf(payload));
    return parts;
  } finally {
    closeSync(fd);
  }
}

async function sort({ files, remove }: SortingOrder): Promise<void> {
  await store.remove(remove);
  await store.send(files.flatMap(partsIn));
}

function report(problem?: string): void {
  const changed = [...store.jobs.values()].filter((job) => reported.get(job.id) !== job);
  const removed = [...reported.keys()].filter((id) => !store.jobs.has(id));
  if (changed.length + removed.length > 0) reported = new Map(store.jobs);
  process.send!({ changed, removed, problem } satisfies SortingResult, () => {});
}

process.on('message', (order: SortingOrder) => {
  sort(order).then(
    () => report(),
    (error: unknown) => report(describeError(error)),
  );
});
