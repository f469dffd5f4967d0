/** `iofs service status`. */
import { printable } from '@iofs-ts/core/text/printable';
import { printLine } from '@iofs-ts/core/text/say';
import { installedInstances, requireInstance } from './instances.ts';
import { lastComplaint, lingeringAdvice, properties, requireManager } from './systemd.ts';

/** The exit code of `systemctl status` for a unit that is not running. */
const EXIT_NOT_RUNNING = 3;

/**
 * Why a unit has failed. The agent's last line is the cause only if it exited by itself, not after a stop or a kill.
 */
function problemOf(unit: string, result: string | undefined): string | undefined {
  if (result === 'success') return undefined;
  if (result !== 'exit-code') return `systemd says: ${result}`;
  return lastComplaint(unit) ?? 'the agent exited with an error; `iofs mount -f` with its settings shows it';
}

export function status(mountPath: string | undefined): void {
  const instances = mountPath === undefined ? installedInstances() : [requireInstance(mountPath)];
  if (instances.length === 0) {
    printLine('No service is installed. `iofs service install MOUNTPOINT SOURCE` sets one up.');
    process.exitCode = EXIT_NOT_RUNNING;
    return;
  }
  requireManager();
  for (const { unit, file, mountPoint, source } of instances) {
    const state = properties(unit, ['ActiveState', 'SubState', 'ActiveEnterTimestamp', 'NRestarts', 'Result']);
    const running = state.get('ActiveState') === 'active';
    if (!running) process.exitCode = EXIT_NOT_RUNNING;
    const rows = {
      state: running
        ? `running since ${state.get('ActiveEnterTimestamp')}`
        : `${state.get('ActiveState')} (${state.get('SubState')})`,
      problem: running ? undefined : problemOf(unit, state.get('Result')),
      restarts: state.get('NRestarts'),
      source,
      settings: file,
      log: `journalctl --user-unit ${unit}`,
    };
    printLine(printable(mountPoint));
    for (const [name, value] of Object.entries(rows)) if (value) printLine(`  ${name.padEnd(9)} ${printable(value)}`);
  }
  const advice = lingeringAdvice();
  if (advice) printLine(advice);
}
