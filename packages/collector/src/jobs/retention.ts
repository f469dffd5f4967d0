import type { StoredJob } from './job-index.ts';

export interface Retention {
  /** Counted from when a job last grew, so that an old profile that is pushed today is kept too. */
  maxAgeMs: number;
  maxBytes: number;
  maxJobs: number;
}

/** The jobs to remove. Room is made at the cost of whoever holds most, so one user cannot push the others out. */
export function surplusJobs(
  jobs: Iterable<StoredJob>,
  { maxAgeMs, maxBytes, maxJobs }: Retention,
  nowMs: number,
): StoredJob[] {
  const surplus: StoredJob[] = [];
  const holders = new Map<string, { bytes: number; jobs: StoredJob[] }>();
  let [bytes, count] = [0, 0];
  for (const job of [...jobs].toSorted((a, b) => b.storedMs - a.storedMs)) {
    if (nowMs - job.storedMs > maxAgeMs) {
      surplus.push(job);
      continue;
    }
    const holder = holders.get(job.user) ?? { bytes: 0, jobs: [] };
    holders.set(job.user, holder);
    holder.jobs.push(job);
    holder.bytes += job.bytes;
    bytes += job.bytes;
    count++;
  }
  for (const all = [...holders.values()]; bytes > maxBytes || count > maxJobs; count--) {
    const largest = all.reduce((a, b) =>
      (bytes > maxBytes ? b.bytes > a.bytes : b.jobs.length > a.jobs.length) ? b : a,
    );
    const oldest = largest.jobs.pop()!;
    surplus.push(oldest);
    largest.bytes -= oldest.bytes;
    bytes -= oldest.bytes;
  }
  return surplus;
}
