/** What the preload engine knows that it could not count, and the command that would. */
import { UNSEEN_REASONS, type UnseenReason, type UnseenRow } from '@iofs-ts/core/uncounted';
import { mayBeData } from '@iofs-ts/core/data-paths';
import type { Unwatched } from '@iofs-ts/core/unwatched';
import { formatBytes, formatCount, formatList } from '../format/units.ts';
import { type Mapping, OTHER, type Totals } from '../summary.ts';
import { sum } from '../summary/activity.ts';
import { isInSharedMemory } from '../summary/filesystems.ts';
import { fuseCommand } from './commands.ts';

/** Not worth a notice: `ldconfig` is static, but reads only the system's files. Python starts it to find a library. */
const LDCONFIG = 'ldconfig';
const SHOWN_COMMANDS = 3;
const SHOWN_REASONS = 3;
/** Smaller mappings are indexes or lock tables, such as SQLite's. */
const NOTABLE_MAPPED_BYTES = 4 * 2 ** 20;

/** The mapped files, without libraries and shared memory, which is no storage. */
export function dataMappings({ mappings = [] }: Totals): Mapping[] {
  return mappings.filter(({ path }) => path === OTHER || (mayBeData(path) && !isInSharedMemory(path)));
}

function namesOf(rows: UnseenRow[]): string {
  const names = [...new Set(rows.map(({ command }) => command))].map((command) => {
    const own = rows.filter((row) => row.command === command);
    const processes = sum(own, ({ count }) => count ?? 1);
    const pid = own[0]!.pid > 0 ? ` (pid ${own[0]!.pid})` : '';
    return command + (processes > 1 ? ` (${formatCount(processes)} processes)` : pid);
  });
  return formatList(names, SHOWN_COMMANDS);
}

function describe(rows: UnseenRow[]): string {
  const causes = [...new Set(rows.map(({ reason }) => reason))].map((reason) => {
    const why = Object.hasOwn(UNSEEN_REASONS, reason) ? UNSEEN_REASONS[reason as UnseenReason] : reason;
    return `${namesOf(rows.filter((row) => row.reason === reason))}, since ${why}`;
  });
  const more = causes.length > SHOWN_REASONS ? ['`iofs report --json` lists more'] : [];
  return [...causes.slice(0, SHOWN_REASONS), ...more].join('; ');
}

/** A job with any of these notices gets no all-clear. */
export function unseenNotices(totals: Totals, unwatched: Unwatched | undefined): string[] {
  const { unseen = [] } = totals;
  const late = unseen.filter(({ reason }) => reason === 'background');
  const closed = unseen.filter(({ reason, command }) => reason !== 'background' && command !== LDCONFIG);
  const mapped = dataMappings(totals);
  const mappedBytes = sum(mapped, ({ bytes }) => bytes);
  const launcher = unwatched?.launcher ?? 'run';
  // The site's agent has the job's name for its command, and a service has none. Neither can be run.
  const hasProgram = unwatched !== undefined || (totals.jobs.length === 0 && totals.commands.length > 0);
  const cure = (directories: string[], rows: UnseenRow[]): string => {
    const commands = hasProgram ? totals.commands : [...new Set(rows.map(({ command }) => command || 'PROGRAM'))];
    return ` To see it: \`${fuseCommand(launcher, directories, { ...totals, commands })}\``;
  };
  const curable = closed.filter(({ reason }) => reason !== 'nested');
  const sharedIpc = closed.some(({ reason }) => reason === 'ipc')
    ? ', or use --contain --cleanenv --pid in place of --containall, --compat or --ipc'
    : '';
  const largest = mapped
    .slice(0, 1)
    .flatMap(({ path }) => (path === OTHER ? [] : [path.slice(0, path.lastIndexOf('/')) || '/']));
  return [
    closed.length > 0 && `Not seen: ${describe(closed)}.${curable.length > 0 ? cure([], curable) : ''}${sharedIpc}`,
    late.length > 0 && `Not seen to its end: ${describe(late)}. To see it, have the command \`wait\` for it.`,
    mappedBytes >= NOTABLE_MAPPED_BYTES &&
      `Not seen: what was read or written through ${formatBytes(mappedBytes)} of mmap.${cure(largest, [])}`,
  ].filter((notice) => notice !== false);
}
