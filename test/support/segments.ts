import { readFileSync } from 'node:fs';

/** The ids of the System V segments that a process has mapped. */
export function segmentsOf(pid: number): string[] {
  const maps = readFileSync(`/proc/${pid}/maps`, 'latin1');
  return [...maps.matchAll(/ (\d+) +\/SYSV/g)].map(([, id]) => id!);
}

/** The memory that these segments take, of those that still exist. */
export function residentBytes(ids: string[]): number {
  const [head, ...rows] = readFileSync('/proc/sysvipc/shm', 'latin1').trim().split('\n');
  const column = head!.trim().split(/ +/).indexOf('rss');
  const fields = rows.map((row) => row.trim().split(/ +/));
  return fields.reduce((sum, row) => sum + (ids.includes(row[1]!) ? Number(row[column]) : 0), 0);
}
