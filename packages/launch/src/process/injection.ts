/** Puts an engine that works inside the program into a command's environment, or takes it out. */
import { accessSync, constants, existsSync, statSync } from 'node:fs';
import type { Injection } from '@iofs-ts/agent/engines/engine';
import { ENGINE_TABLE } from '@iofs-ts/agent/engines/table';
import { type ByteString, toBytes, toText } from '@iofs-ts/linux/calls';
import { PROBE_VARIABLE, reportNested, STANDING_MARK } from '@iofs-ts/agent/engines/preload/admit';
import { isEngineLibrary } from '@iofs-ts/agent/engines/preload/libraries';
import type { Launch } from './exec.ts';
import { type InheritedState, variableOf, withVariables } from './inherited-state.ts';

/** The task prolog of deploy/slurm/preload sets it to the job and node, a blank, and the probe's variable. */
const SITE_VARIABLE = 'IOFS_SITE_PROBE';
/** It also sets this, to the directory in which that agent takes the batches of the user's own iofs. */
const INBOX_VARIABLE = 'IOFS_SITE_INBOX';
/** Where glibc looks when there is no PATH. */
const DEFAULT_PATH = '/bin:/usr/bin';

function isProgram(path: ByteString): boolean {
  try {
    const name = Buffer.from(path, 'latin1');
    accessSync(name, constants.X_OK);
    return statSync(name).isFile();
  } catch {
    return false;
  }
}

/** The file that `exec` will find for the command. */
function programOf({ argv: [name = ''], orHere }: Launch): ByteString | undefined {
  const directories = [...toBytes(process.env['PATH'] ?? DEFAULT_PATH).split(':'), ...(orHere ? ['.'] : [])];
  return (name.includes('/') ? [name] : directories.map((directory) => `${directory || '.'}/${name}`)).find(isProgram);
}

/**
 * Adds the engine's libraries to LD_PRELOAD. The user's entries stay in front, as a sanitizer demands, and those of an
 * outer iofs go.
 */
function withLibraries(env: ByteString[], libraries: ByteString[]): ByteString[] {
  const given = variableOf(env, 'LD_PRELOAD')?.split(/[ :]/) ?? [];
  const entries = [...given.filter((entry) => entry !== '' && !isEngineLibrary(entry)), ...libraries];
  if (entries.length > 0) return withVariables(env, { LD_PRELOAD: entries.join(':') });
  return env.filter((entry) => !entry.startsWith('LD_PRELOAD='));
}

export function isProbed({ env }: InheritedState): boolean {
  return Boolean(variableOf(env, PROBE_VARIABLE));
}

/** The probe's variable, if `iofs env` has set it. */
export function standingProbeOf({ env }: InheritedState): ByteString | undefined {
  const probe = variableOf(env, PROBE_VARIABLE);
  return probe?.startsWith(STANDING_MARK) ? probe : undefined;
}

export function withoutProbe(inherited: InheritedState): InheritedState {
  if (!isProbed(inherited)) return inherited;
  return { ...inherited, env: withLibraries(withVariables(inherited.env, { [PROBE_VARIABLE]: '' }), []) };
}

/** The probe's variable, if it leads to the agent that the site has started for this job. */
export function siteProbeOf({ env }: InheritedState): ByteString | undefined {
  const probe = variableOf(env, PROBE_VARIABLE);
  return probe && variableOf(env, SITE_VARIABLE)?.endsWith(` ${probe}`) ? probe : undefined;
}

export function siteInboxOf({ env }: InheritedState): string | undefined {
  const inbox = toText(variableOf(env, INBOX_VARIABLE) ?? '');
  return inbox && existsSync(inbox) ? inbox : undefined;
}

/**
 * For the command of an iofs that hands its batches to the site's agent, which then need not be told of a loss. A
 * further iofs inside the command hands over nothing, since it may count the same calls again.
 */
export function withoutSite(inherited: InheritedState): InheritedState {
  if (!siteInboxOf(inherited)) return inherited;
  const { env } = siteProbeOf(inherited) ? withoutProbe(inherited) : inherited;
  return { ...inherited, env: env.filter((entry) => !entry.startsWith(`${INBOX_VARIABLE}=`)) };
}

/** Returns the launch with the engine in its environment. Call `started` once the command runs. */
export function inject(launch: Launch, injection: Injection): { launch: Launch; started?: (pid: number) => void } {
  const program = programOf(launch);
  if (program === undefined) return { launch };
  const { injects, started } = ENGINE_TABLE[injection.engine].admit!(injection, program);
  const env = withLibraries(
    withVariables(launch.inherited.env, injection.variables),
    injects ? injection.libraries : [],
  );
  const outer = variableOf(launch.inherited.env, PROBE_VARIABLE);
  return {
    launch: { ...launch, inherited: { ...launch.inherited, env } },
    started(pid) {
      started(pid);
      // A process has one probe, so the iofs around this one loses sight of the command.
      if (outer && outer !== injection.variables[PROBE_VARIABLE]) reportNested(outer, pid, program);
    },
  };
}
