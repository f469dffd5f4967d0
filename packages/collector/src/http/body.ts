/** Reads request bodies within limits of size, time and total memory. */
import type { IncomingMessage } from 'node:http';
import { LIMITS } from '../limits.ts';
import { Refusal, retryLater } from '../refusal.ts';
import { tooLarge } from '../wire/admit.ts';

/** One request's share of the memory for bodies. */
export interface Lease {
  /** Makes the share this large, or returns false if there is no room. */
  resize(bytes: number): boolean;
}

export function noRoom(): Refusal {
  return retryLater('busy', 'too many bodies are in flight: try again shortly', 1);
}

/** Counts the bytes that have arrived, not those announced, so that a silent sender holds nothing. */
export class BodyBudget {
  #total = 0;
  readonly #byUser = new Map<string | undefined, number>();

  get bytes(): number {
    return this.#total;
  }

  lease(user: string | undefined): Lease {
    const allowed = user === undefined ? LIMITS.bufferedBytes : LIMITS.bufferedBytes / 2;
    let held = 0;
    return {
      resize: (bytes) => {
        const more = bytes - held;
        const ofUser = (this.#byUser.get(user) ?? 0) + more;
        if (this.#total + more > LIMITS.bufferedBytes || ofUser > allowed) return false;
        this.#total += more;
        this.#byUser.set(user, ofUser);
        held = bytes;
        return true;
      },
    };
  }
}

/** A chunk costs a few hundred bytes of heap however little it holds, so a body sent bytewise is gathered. */
const MOST_CHUNKS = 1024;

export function readBody(request: IncomingMessage, lease: Lease, stallMs: number): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    let gathered = 0;
    let length = 0;
    const stall = setTimeout(() => stop(new Refusal('stalled', `the body stalled for ${stallMs} ms`)), stallMs);
    const onData = (chunk: Buffer): void => {
      length += chunk.length;
      stall.refresh();
      if (length > LIMITS.bodyBytes) stop(tooLarge());
      else if (!lease.resize(length)) stop(noRoom());
      else if (chunks.push(chunk) - gathered >= MOST_CHUNKS) chunks.push(Buffer.concat(chunks.splice(gathered++)));
    };
    const onClose = (): void => stop(new Refusal('malformed', 'the connection closed within the body'));
    const stop = (refusal?: Refusal): void => {
      clearTimeout(stall);
      request.off('data', onData).off('end', stop).off('close', onClose);
      if (refusal) reject(refusal);
      else resolve(chunks.length === 1 ? chunks[0]! : Buffer.concat(chunks));
    };
    request.on('data', onData).on('end', stop).on('close', onClose);
  });
}
