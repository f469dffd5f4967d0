/** The requests that a job's calls would send to a file server. */
import type { FileSummary, Totals } from '../summary.ts';
import { callsOf, entriesOf, opensOf, sum } from '../summary/activity.ts';
import { ownRunSeconds } from '../summary/run-length.ts';

export const MEASURED_FILESYSTEMS = ['NFS', 'GlusterFS', 'MooseFS'] as const;

/**
 * The requests for one call, on each of `MEASURED_FILESYSTEMS` with its default settings. `scripts/proof/requests.py`
 * measures them. An open includes its lookup, one small read or write, and its close.
 */
const REQUESTS = {
  newFile: [4, 5, 7],
  rewrite: [3, 4, 8],
  firstRead: [3, 1, 3],
  reread: [2, 0, 2],
  firstStat: [1, 1, 1],
  repeatedStat: [0, 0, 1],
  firstMiss: [1, 1, 1],
  repeatedMiss: [0, 1, 1],
  listing: [3, 5, 3],
  attributeChange: [1, 1, 2],
  nameChange: [2, 1.5, 1.5],
  fsync: [1, 2, 5],
  /** A read or write that the client can neither read ahead nor gather with others. */
  scattered: [1, 1, 1],
  /** A write in order that is far smaller than a page. */
  smallWrite: [0, 0.26, 0.04],
} satisfies Record<string, [number, number, number]>;

/** Counts of calls, by what they cost on a file server. No call is of two kinds. */
export type ServerCalls = Partial<Record<keyof typeof REQUESTS, number>>;

/** How long NFS trusts a file's attributes, at least (`acregmin`). */
const ATTRIBUTE_CACHE_SECONDS = 3;
const NAME_CHANGES = ['mknod', 'mkdir', 'symlink', 'link', 'rename', 'unlink', 'rmdir'] as const;
const ATTRIBUTE_CHANGES = ['chmod', 'chown', 'truncate', 'utimens', 'setxattr', 'removexattr'] as const;

/** Adds up the calls on each file. */
function total(files: FileSummary[], callsOn: (file: FileSummary) => ServerCalls): ServerCalls {
  const all: ServerCalls = {};
  for (const file of files) for (const [kind, count] of entriesOf(callsOn(file))) all[kind] = (all[kind] ?? 0) + count;
  return all;
}

/** Opening, changing and listing these files. */
export function usesOf(files: FileSummary[]): ServerCalls {
  return total(files, (file) => {
    const { calls, write, other } = file;
    const writing = Math.min(opensOf(file), Math.max(write.count, calls.create?.count ?? 0));
    const reading = opensOf(file) - writing;
    // The row of other files stands for many, each of which is taken to be opened once.
    const newFile = other ? writing : Math.min(writing, 1 + callsOf(calls, ['unlink', 'rename']).count);
    const firstRead = other ? reading : Math.min(reading, writing > 0 ? 0 : 1);
    return {
      newFile,
      rewrite: writing - newFile,
      firstRead,
      reread: reading - firstRead,
      listing: calls.opendir?.count ?? 0,
      nameChange: callsOf(calls, NAME_CHANGES).count,
      attributeChange: callsOf(calls, ATTRIBUTE_CHANGES).count,
    };
  });
}

/** Asking `countOf(file)` times for a file's attributes, or for a file that is missing. */
export function questionsOf(
  kind: 'Stat' | 'Miss',
  files: FileSummary[],
  countOf: (file: FileSummary) => number,
  totals: Totals,
): ServerCalls {
  // Even a client that remembers the answer asks again once it has grown old.
  const refreshes = Math.max(1, ownRunSeconds(totals) / ATTRIBUTE_CACHE_SECONDS) * totals.hosts.length;
  return total(files, (file) => {
    const first = file.other ? countOf(file) : Math.min(countOf(file), refreshes);
    return { [`first${kind}`]: first, [`repeated${kind}`]: countOf(file) - first };
  });
}

/** The calls of several findings, which may be the same calls. */
export function unionOf(all: ServerCalls[]): ServerCalls {
  const union: ServerCalls = {};
  for (const [kind, count] of all.flatMap(entriesOf)) union[kind] = Math.max(union[kind] ?? 0, count);
  return union;
}

/** For each of `MEASURED_FILESYSTEMS`. */
export function requestsOf(calls: ServerCalls): number[] {
  return MEASURED_FILESYSTEMS.map((_, index) =>
    sum(entriesOf(calls), ([kind, count]) => count * REQUESTS[kind][index]!),
  );
}
