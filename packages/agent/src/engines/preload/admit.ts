/** Asks the probe's library whether it can enter the first program, as its `exec` hooks do for the later ones. */
import { builtFile } from '@iofs-ts/core/installation';
import { type ByteString, cString } from '@iofs-ts/linux/calls';
import { bindTyped } from '@iofs-ts/linux/ffi';
import { PROBE_VARIABLE } from '@iofs-ts/probe/layout';
import type { Admission, Injection } from '../engine.ts';
import { PROBE_LIBRARY } from './libraries.ts';

export { PROBE_VARIABLE };

export function admit({ variables, libraries }: Injection, file: ByteString): Admission {
  const probe = builtFile(PROBE_LIBRARY);
  const inspect = bindTyped('int iofs_inspect(void *path, void *libraries, void *injects)', probe);
  const expect = bindTyped('int iofs_expect(void *value, int pid, void *path, int verdict, uint64_t began)', probe);
  const injects = new Int32Array(1);
  const verdict = inspect(cString(file), cString(libraries.join(':')), injects);
  const began = process.hrtime.bigint();
  return {
    injects: injects[0] !== 0,
    started: (pid) => void expect(cString(variables[PROBE_VARIABLE]!), pid, cString(file), verdict, began),
  };
}
