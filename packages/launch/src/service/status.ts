/** `iofs service status`. */
import { PROBE_VARIABLE } from '@iofs-ts/agent/engines/preload/admit';
import { addressAt, agentAt } from '@iofs-ts/agent/engines/preload/standing';
import { printable } from '@iofs-ts/core/text/printable';
import { printLine } from '@iofs-ts/core/text/say';
import { takeInheritedState, variableOf } from '../process/inherited-state.ts';
import { standingProbeOf } from '../process/injection.ts';
import { type Instance, installedInstances, type InstanceChoice, requireInstance } from './instances.ts';
import { agentLink, serviceDirectory } from './places.ts';
import { lastComplaint, lingeringAdvice, properties, requireManager } from './systemd.ts';

/** The exit code of `systemctl status` for a unit that is not running. */
const EXIT_NOT_RUNNING = 3;

/**
 * Why a unit has failed. The agent's last line is the cause only if it exited by itself, not after a stop or a kill.
 */
function problemOf({ unit, inFront }: Instance, result: string | undefined): string | undefined {
  if (result === 'success') return undefined;
  if (result !== 'exit-code') return `systemd says: ${result}`;
  return lastComplaint(unit) ?? `the agent exited with an error; \`${inFront}\` with its settings shows it`;
}

function describeShell(): string {
  const inherited = takeInheritedState();
  if (standingProbeOf(inherited)) return 'its programs report to this agent';
  if (variableOf(inherited.env, PROBE_VARIABLE) === undefined) return 'not monitored: run eval "$(iofs env)"';
  return `not monitored by this agent, since ${PROBE_VARIABLE} is empty or names another`;
}

function printRows(title: string, rows: Record<string, string | undefined>): void {
  printLine(printable(title));
  for (const [name, value] of Object.entries(rows)) if (value) printLine(`  ${name.padEnd(9)} ${printable(value)}`);
}

/** Tells of an agent that runs with no unit, and returns whether there is one. */
function showsAgentWithoutUnit({ mountPoint, engine }: InstanceChoice): boolean {
  if (mountPoint !== undefined || (engine ?? 'preload') !== 'preload') return false;
  const pid = installedInstances().every(({ mount }) => mount) ? agentAt(addressAt(agentLink()) ?? '') : undefined;
  if (pid === undefined) return false;
  const state = `running as \`iofs service run\`, pid ${pid}`;
  printRows('preload', { state, shell: describeShell(), profiles: serviceDirectory() });
  return true;
}

export function status(choice: InstanceChoice): void {
  if (showsAgentWithoutUnit(choice) && (choice.engine !== undefined || installedInstances().length === 0)) return;
  const instances =
    (choice.mountPoint ?? choice.engine) === undefined ? installedInstances() : [requireInstance(choice)];
  if (instances.length === 0) {
    printLine('No service is installed. `iofs service install --engine preload` sets one up.');
    process.exitCode = EXIT_NOT_RUNNING;
    return;
  }
  requireManager();
  for (const instance of instances) {
    const { unit, file, mount } = instance;
    const state = properties(unit, ['ActiveState', 'SubState', 'ActiveEnterTimestamp', 'NRestarts', 'Result']);
    const running = state.get('ActiveState') === 'active';
    if (!running) process.exitCode = EXIT_NOT_RUNNING;
    const rows = {
      state: running
        ? `running since ${state.get('ActiveEnterTimestamp')}`
        : `${state.get('ActiveState')} (${state.get('SubState')})`,
      problem: running ? undefined : problemOf(instance, state.get('Result')),
      restarts: state.get('NRestarts'),
      ...(mount ? { source: mount.source } : { shell: describeShell(), profiles: serviceDirectory() }),
      settings: file,
      log: `journalctl --user-unit ${unit}`,
    };
    printRows(mount?.mountPoint ?? 'preload', rows);
  }
  const advice = lingeringAdvice();
  if (advice) printLine(advice);
}
