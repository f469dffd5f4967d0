/**
 * How a user's own iofs hands its batches to the site's agent of the job, which has lost sight of the command. Each batch
 * is a file in a directory on the node, so that neither side ever waits for the other.
 */
import * as fs from 'node:fs';
import { join } from 'node:path';
import { orNone } from '@iofs-ts/core/errors';
import { SENT_LIMITS } from '@iofs-ts/core/wire/limits';

const BATCH_NAME = /^\d{20}-\d+$/;
/** The directory lies in the node's memory, and nobody empties it if the site's agent has been killed. */
const MOST_WAITING_BYTES = 16 * 1024 * 1024;
const PAGE_BYTES = 4096;

/** Returns the function that hands over one batch. The site's report says so if one is missing. */
export function handOverTo(inbox: string): (batch: Buffer) => void {
  const waiting: { path: string; bytes: number }[] = [];
  return (batch) => {
    while (waiting.length > 0 && !fs.existsSync(waiting[0]!.path)) waiting.shift();
    if (waiting.reduce((sum, { bytes }) => sum + bytes, 0) > MOST_WAITING_BYTES) return;
    const path = join(inbox, `${String(process.hrtime.bigint()).padStart(20, '0')}-${process.pid}`);
    const draft = join(inbox, `new-${process.pid}`);
    try {
      fs.writeFileSync(draft, batch);
      fs.renameSync(draft, path);
      waiting.push({ path, bytes: batch.length + PAGE_BYTES });
    } catch {
      // The job has ended, or the node has no room. The user's own profile has the batch.
    }
  };
}

function takeFile(path: string): Buffer[] {
  const fd = fs.openSync(path, fs.constants.O_NOFOLLOW | fs.constants.O_NONBLOCK);
  try {
    fs.unlinkSync(path);
    const { size } = fs.fstatSync(fd);
    return size > 0 && size <= SENT_LIMITS.bytes ? [fs.readFileSync(fd)] : [];
  } finally {
    fs.closeSync(fd);
  }
}

/** Removes the batches that wait, oldest first. The job can put anything there, so only their readers decode them. */
export function* takeBatches(inbox: string): Generator<Buffer> {
  const names = orNone(() => fs.readdirSync(inbox)).filter((name) => BATCH_NAME.test(name));
  for (const name of names.sort()) yield* orNone(() => takeFile(join(inbox, name)));
}
