/** Where the monitored directories are, and how a command is put there. */
import { basename } from 'node:path';
import type { Injection } from '@iofs-ts/agent/engines/engine';
import { type ByteString, isWithin, toText } from '@iofs-ts/linux/calls';
import type { Launch } from '../process/exec.ts';
import { workingDirectory } from '../setup/directories.ts';
import type { Namespaces } from '../process/helper.ts';
import { type InheritedState, withVariables } from '../process/inherited-state.ts';
import { siteProbeOf, standingProbeOf, withoutProbe, withoutSite } from '../process/injection.ts';

/**
 * Where a command finds the watched directories. It is plain data, since an agent sends it to the tasks that join it.
 */
export interface Placement {
  mounts: { source: ByteString; point: ByteString }[];
  /** The process whose descriptors hold the namespaces. */
  holder?: Namespaces & { pid: number };
  /** Set where namespaces do not work, to the cause. The mounts then lie on temporary directories. */
  whyElsewhere?: string;
  /** For an engine that works inside the program. Nothing is mounted then, and each `point` is its source. */
  injection?: Injection;
}

export function commandName(argv: ByteString[]): string {
  return toText(basename(argv[0]!));
}

export function launchIn({ mounts, holder, injection }: Placement, argv: ByteString[], state: InheritedState): Launch {
  const given = withoutSite(state);
  if (injection) return { argv, inherited: given, injection };
  // The site's agent, or the user's standing one, would count the calls on the mounts a second time.
  const displaced = siteProbeOf(given) ?? standingProbeOf(given);
  const inherited = displaced ? withoutProbe(given) : given;
  const here = workingDirectory();
  const around = mounts.find(({ source }) => isWithin(here, source));
  const directory = around && around.point + here.slice(around.source.length);
  if (holder) return { argv, inherited, directory, displaced };
  const variables = Object.fromEntries(
    mounts.map(({ point }, index) => [index === 0 ? 'IOFS_MOUNT' : `IOFS_MOUNT_${index + 1}`, point]),
  );
  if (directory) variables['PWD'] = directory;
  return { argv, inherited: { ...inherited, env: withVariables(inherited.env, variables) }, directory, displaced };
}

/** What the user must know where the mounts do not cover the directories. */
export function describeElsewhere({ mounts, whyElsewhere }: Placement): string {
  const views = mounts.map(({ source, point }) => `${toText(source)} at ${toText(point)}`).join(', ');
  return `namespaces do not work here (${whyElsewhere}), so the monitor shows ${views} ($IOFS_MOUNT); absolute paths bypass it`;
}
