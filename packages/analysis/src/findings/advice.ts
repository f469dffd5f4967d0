/** Of all that a rule can advise, the part that fits the program. */
import type { Finding } from '../summary.ts';
import { LOCAL_DISK, type Rule } from './rule.ts';
import type { Program, Toolkit } from './toolkits.ts';

export function adviceOf(
  { advice, adviceFor, withoutCode = {} }: Rule,
  { specific, languages, readyMade, shared }: Program,
): Pick<Finding, 'advice' | 'adviceFor' | 'withoutCode'> {
  const pick = (toolkits: Toolkit[]): Finding['adviceFor'] =>
    Object.fromEntries(toolkits.filter((name) => adviceFor[name]).map((name) => [name, adviceFor[name]]));
  const language = languages.length === 1 ? languages[0] : undefined;
  const best = specific.find((name) => adviceFor[name]);
  // A library does its own I/O: the buffers of the language's files are not its buffers.
  const inLibrary = best !== undefined || specific.some((name) => name !== 'MPI');
  const setting = [...specific, ...(language && !inLibrary ? [language] : [])].find((name) => withoutCode[name]);
  const offered = withoutCode[setting ?? 'any'];
  const otherwise = shared ? offered?.replace(LOCAL_DISK, '').trim() || undefined : offered;

  if (readyMade) return { advice: otherwise ?? advice, adviceFor: {} };
  if (inLibrary) {
    return { advice: best ? adviceFor[best]! : advice, adviceFor: pick(best ? [best] : []), withoutCode: otherwise };
  }
  const own = language && adviceFor[language];
  return { advice: own ? `${advice} ${own}` : advice, adviceFor: pick(languages), withoutCode: otherwise };
}
