import { Op } from '@iofs-ts/core/operations';
import { unpack } from 'msgpackr';
import { Aggregator } from '../src/aggregate/aggregator.ts';
import { Signals } from '../src/events/signals.ts';

export const MIB = 1024 * 1024;
/** Above the kernel's largest pid, so that /proc knows none of them. */
export const PID = 5_000_000;

export const SETTINGS = {
  mounts: ['/data'],
  user: 'me',
  job: undefined,
  model: undefined,
  maxReadBytes: MIB,
  maxWriteBytes: MIB,
};

/** An aggregator in this thread, with short ways to tell it what happened. */
export function feed(settings = {}, parts = {}) {
  const aggregator = new Aggregator({ ...SETTINGS, ...settings }, new Signals(), parts);
  const ring = aggregator.consumer(0);
  let endMs = 0;
  const record = (operation, offset, size, options = {}) => {
    const { name = 'f', pid = PID, threadId = pid, uid = process.getuid(), ...event } = options;
    ring.caller({ threadId, uid, pid, parent: 1, signature: pid, command: () => Buffer.from('job') });
    ring.subject(name, false);
    ring.event({
      operation,
      endMs: endMs++,
      seconds: 1e-6,
      result: size,
      handle: 1,
      offset,
      requested: size,
      ...event,
    });
  };
  return {
    aggregator,
    rename(name, to, options?) {
      record(Op.rename, 0, 0, { ...options, name });
      ring.subject(to, false);
      ring.renamed();
    },
    call: (operation, options?) => record(operation, 0, 0, options),
    read: (offset, size, options?) => record(Op.read, offset, size, options),
    write: (offset, size, options?) => record(Op.write, offset, size, options),
    scopes: () => unpack(aggregator.endInterval().scopes),
    scope: () => unpack(aggregator.endInterval().scopes)[0],
  };
}

export const upTo = (count) => Array.from({ length: count }, (_, index) => index);
