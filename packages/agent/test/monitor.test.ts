import { Op } from '@iofs-ts/core/operations';
import { expect, test } from 'vitest';
import { testMonitor } from './monitor-support.ts';

test('events that come before the worker has started reach the profile', async () => {
  const { thread, finish } = testMonitor();
  const io = thread();
  io.as(process.pid);
  io.call(Op.lookup, 'missing', -2);
  io.call(Op.open, 'dir/in');
  for (let block = 0; block < 8000; block++) io.transfer(Op.read, 'dir/in', block * 512, 512);
  const { scopes } = await finish();
  expect(scopes[0].operations.read).toMatchObject({ count: 8000, bytes: 4_096_000, errors: 0 });
});
