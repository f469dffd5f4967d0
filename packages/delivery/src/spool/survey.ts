import { isAbandoned, listSegments } from './owner.ts';
import { ignore, SpoolSegment } from './segment.ts';

export interface Leftover {
  destination: string;
  batches: number;
}

/** What processes that have ended left unsent in a spool directory. It changes nothing. */
export async function surveySpool(directory: string): Promise<Leftover[]> {
  const counts = new Map<string, number>();
  for (const name of await listSegments(directory)) {
    if (!(await isAbandoned(directory, name))) continue;
    const segment = await SpoolSegment.inspect(directory, name).catch(ignore);
    for (const { destination, pending } of segment?.cursors ?? []) {
      const label = destination.join(', ');
      if (pending > 0) counts.set(label, (counts.get(label) ?? 0) + pending);
    }
  }
  return [...counts].map(([destination, batches]) => ({ destination, batches }));
}

/** Whether an agent that may still be running has files there. */
export async function isSpoolInUse(directory: string): Promise<boolean> {
  for (const name of await listSegments(directory)) if (!(await isAbandoned(directory, name))) return true;
  return false;
}
