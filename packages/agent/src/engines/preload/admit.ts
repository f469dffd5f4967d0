/** Asks the probe's library whether it can enter the first program, as its `exec` hooks do for the later ones. */
import { builtFile } from '@iofs-ts/core/installation';
import { UNSEEN_REASONS } from '@iofs-ts/core/uncounted';
import { type ByteString, cString } from '@iofs-ts/linux/calls';
import { bindTyped } from '@iofs-ts/linux/ffi';
import { PROBE_VARIABLE, STANDING_MARK } from '@iofs-ts/probe/layout';
import type { Admission, Injection } from '../engine.ts';
import { PROBE_LIBRARY } from './libraries.ts';

export { PROBE_VARIABLE, STANDING_MARK };

/** Tells the agent that `variable` leads to why it may not see the process `pid`. */
function expect(variable: ByteString, pid: number, file: ByteString, verdict: number, began: bigint): void {
  const declaration = 'int iofs_expect(void *value, int pid, void *path, int verdict, uint64_t began)';
  bindTyped(declaration, builtFile(PROBE_LIBRARY))(cString(variable), pid, cString(file), verdict, began);
}

/** `outer` is the probe's variable as this iofs has inherited it from another. */
export function reportNested(outer: ByteString, pid: number, file: ByteString): void {
  expect(outer, pid, file, Object.keys(UNSEEN_REASONS).indexOf('nested'), process.hrtime.bigint());
}

function inspectProgram(file: ByteString, libraries: ByteString[]): { verdict: number; injects: boolean } {
  const probe = builtFile(PROBE_LIBRARY);
  const inspect = bindTyped('int iofs_inspect(void *path, void *libraries, void *injects)', probe);
  const injects = new Int32Array(1);
  const verdict = inspect(cString(file), cString(libraries.join(':')), injects);
  return { verdict, injects: injects[0] !== 0 };
}

/** For a program that runs already. It is reported as unseen, unless the probe has started in it after the time `since`. */
export function reportUnlessEntered(injection: Injection, pid: number, command: ByteString, since: bigint): void {
  const reasons = Object.keys(UNSEEN_REASONS);
  const { verdict } = inspectProgram(`/proc/${pid}/exe`, injection.libraries);
  // The probe may well have started in a Go program, and still sees nothing there.
  const reason = reasons[verdict] === 'go' ? verdict : reasons.indexOf('lost');
  expect(injection.variables[PROBE_VARIABLE]!, pid, command, reason, since);
}

export function admit({ variables, libraries }: Injection, file: ByteString): Admission {
  const { verdict, injects } = inspectProgram(file, libraries);
  const began = process.hrtime.bigint();
  return {
    injects,
    started: (pid) => expect(variables[PROBE_VARIABLE]!, pid, file, verdict, began),
  };
}
