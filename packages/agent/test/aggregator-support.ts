import { Op } from '@iofs-ts/core/operations';
import { unpack } from 'msgpackr';
import { Aggregator } from '../src/aggregate/aggregator.ts';
import { Call } from '../src/events/call.ts';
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
  let endMs = 0;
  const callOf = (operation, offset, size, options = {}) => {
    const { name = 'f', pid = PID, threadId = pid, uid = process.getuid(), ...rest } = options;
    const caller = { pid, parent: 1, signature: pid, command: Buffer.from('job') };
    const known = {
      path: { mount: 0, name },
      process: threadId === 0 ? undefined : aggregator.meet(caller),
      uid,
      threadId,
    };
    const figures = { operation, endMs: ++endMs, seconds: 1e-6, result: size, handle: 1, offset, requested: size };
    return Object.assign(new Call(), known, figures, rest);
  };
  const record = (...call) => aggregator.add(callOf(...call));
  return {
    aggregator,
    rename(name, to, options?) {
      record(Op.rename, 0, 0, { ...options, name });
      if (name !== to) aggregator.replace(callOf(Op.rename, 0, 0, { ...options, name: to }), { mount: 0, name });
    },
    call: (operation, options?) => record(operation, 0, 0, options),
    read: (offset, size, options?) => record(Op.read, offset, size, options),
    write: (offset, size, options?) => record(Op.write, offset, size, options),
    interval() {
      const result = aggregator.endInterval();
      return { ...result, scopes: unpack(result.scopes) };
    },
    scopes: () => unpack(aggregator.endInterval().scopes),
    scope: () => unpack(aggregator.endInterval().scopes)[0],
  };
}

export const upTo = (count) => Array.from({ length: count }, (_, index) => index);
