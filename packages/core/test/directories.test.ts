import { statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { makeDirectories, makeDirectoriesSync } from '@iofs-ts/core/directories';
import { scratch } from '../../../test/support/scratch.ts';

describe.for([
  ['at once', async (path, mode?) => makeDirectoriesSync(path, mode)],
  ['in the background', makeDirectories],
] as const)('made %s', ([, make]) => {
  test('a directory and its parents get the mode, and it is new only once', async () => {
    const top = scratch();
    const path = join(top, 'a/b/c');
    expect([await make(path, 0o700), await make(path, 0o700)]).toEqual([true, false]);
    expect([join(top, 'a'), path].map((each) => statSync(each).mode & 0o777)).toEqual([0o700, 0o700]);
  });

  test('one that cannot be is an error, not a hang', async () => {
    const file = join(scratch(), 'file');
    writeFileSync(file, '');
    await expect(make('/proc/absent/state')).rejects.toMatchObject({ code: 'ENOENT' });
    await expect(make(file)).rejects.toMatchObject({ code: 'EEXIST' });
    await expect(make(join(file, 'below'))).rejects.toMatchObject({ code: 'ENOTDIR' });
  });
});
