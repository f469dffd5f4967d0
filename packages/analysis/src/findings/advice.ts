/** Of all that a rule can advise, the part that fits the program. */
import type { Filesystem } from '@iofs-ts/core/filesystems';
import type { Finding, Totals, Activity } from '../summary.ts';
import { allCallsOf, entriesOf, sum } from '../summary/activity.ts';
import type { Case, Rule } from './rule.ts';
import type { Program, Toolkit } from './toolkits.ts';

/** Calls that take less than this on average were answered by the node itself, and not by a file server. */
const LOCAL_CALL_SECONDS = 50e-6;

/** Node-local disk would not make the calls on these files faster. A busy node stalls a few calls on any disk. */
export function isLocal({ files, blame }: Case, { operations }: Totals): boolean {
  const blamed = files.filter((file) => blame(file) > 0);
  const usualSeconds = ({ read, write, calls }: Activity): number =>
    sum(entriesOf({ ...calls, read, write }), ([name, { count, seconds }]) =>
      Math.min(seconds, count * (operations[name]?.latency.p90 || seconds)),
    );
  return sum(blamed, usualSeconds) < LOCAL_CALL_SECONDS * sum(blamed, allCallsOf);
}

function firstOf(table: Rule['withoutCode'] = {}, toolkits: Toolkit[]): string | undefined {
  return table[toolkits.find((name) => table[name]) ?? 'any'];
}

/** True if all that the user can do is move the files to local disk, as with a ready-made tool that has no flag for it. */
export function hasOnlyDiskAdvice(rule: Rule, { readyMade, specific }: Program): boolean {
  const { withoutCode, localDisk, winsOnlyOnServer } = rule;
  if (winsOnlyOnServer) return true;
  return readyMade && localDisk !== undefined && firstOf(withoutCode, specific) === undefined;
}

/** `onServer` says that the files seem to lie on a file server, or that the finding is about doing so. */
export function adviceOf(
  { advice, adviceFor, withoutCode, localDisk }: Rule,
  { specific, languages, readyMade, shared }: Program,
  onServer: boolean,
  filesystem: Filesystem | undefined,
): Pick<Finding, 'advice' | 'adviceFor' | 'withoutCode'> {
  const pick = (toolkits: Toolkit[]): Finding['adviceFor'] =>
    Object.fromEntries(toolkits.flatMap((name) => (adviceFor[name] ? [[name, adviceFor[name]]] : [])));
  const language = languages.length === 1 ? languages[0] : undefined;
  const best = specific.find((name) => adviceFor[name]);
  // A library does its own I/O: the buffers of the language's files are not its buffers.
  const inLibrary = best !== undefined || specific.some((name) => name !== 'MPI');
  const setting = firstOf(withoutCode, [...specific, ...(language && !inLibrary ? [language] : [])]);
  const move = shared ? undefined : firstOf(localDisk, specific);
  const where = filesystem?.network
    ? `The files are on a file server (${filesystem.type}):`
    : 'On a network filesystem,';
  const disk = move && `${where} ${move}`;
  if (readyMade) return { advice: setting ?? disk ?? advice, adviceFor: {} };

  const otherwise = setting ?? (onServer ? disk : undefined);
  if (inLibrary) {
    return { advice: best ? adviceFor[best]! : advice, adviceFor: pick(best ? [best] : []), withoutCode: otherwise };
  }
  const own = language && adviceFor[language];
  return { advice: own ? `${advice} ${own}` : advice, adviceFor: pick(languages), withoutCode: otherwise };
}
