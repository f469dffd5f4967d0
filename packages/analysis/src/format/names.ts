/** What reports call files, processes and operations. Files with like names go as one: `out/step-*.h5`. */
import type { OperationName } from '@iofs-ts/core/operations';
import type { FileGroup, ProcessName } from '../summary.ts';
import { formatCount, plural } from './units.ts';

/** Numbers, hashes, and the two hex digits that name the directory of a hash. */
const VARYING = /(?<=\/)[\da-f]{2}(?=\/)|[\da-f]{8,}|\d+/g;
/** Fewer are told by their names. */
const MIN_GROUP = 3;

/** What the paths share, with `*` where they differ. They have the same parts between their varying ones. */
function patternOf(paths: string[]): string {
  const [first = '', ...others] = paths;
  const parts = first.match(VARYING) ?? [];
  const differs = parts.map(() => false);
  for (const path of others) path.match(VARYING)?.forEach((part, at) => (differs[at] ||= part !== parts[at]));
  let at = -1;
  return first.replace(VARYING, (part) => (differs[++at] ? '*' : part));
}

/** In the order of each group's first row. */
export function groupByName<Row extends { path: string }>(rows: Row[]): { pattern: string; rows: Row[] }[] {
  const keys = rows.map(({ path }) => path.replace(VARYING, '\0'));
  const alike = new Map<string, Row[]>();
  for (const [at, row] of rows.entries()) {
    if (!alike.get(keys[at]!)?.push(row)) alike.set(keys[at]!, [row]);
  }
  return rows.flatMap((row, at) => {
    const group = alike.get(keys[at]!)!;
    if (group.length < MIN_GROUP) return [{ pattern: row.path, rows: [row] }];
    return group[0] === row ? [{ pattern: patternOf(group.map(({ path }) => path)), rows: group }] : [];
  });
}

/** `out/step-*.h5, 4,000 files` */
export function groupLabel({ pattern, files, atLeast }: FileGroup): string {
  return files > 1 ? `${pattern}, ${atLeast ? 'at least ' : ''}${plural(files, 'file')}` : pattern;
}

/**
 * The last part of the path, or from the directory before the first `*` where that part alone says little. `…/` keeps
 * this from being read as a path from the current directory, which a profile does not know.
 */
function shortName(pattern: string): string {
  const [star, name] = [pattern.indexOf('*'), pattern.lastIndexOf('/') + 1];
  if (star < 0 || star > name) return pattern.slice(name);
  const from = pattern.lastIndexOf('/', pattern.lastIndexOf('/', star) - 1);
  return from > 0 ? `…${pattern.slice(from)}` : pattern;
}

/** ` such as "step-*.h5"`, to follow the number of files of which not all have a row. Empty if no two are alike. */
export function suchAs(files: { path: string; other?: true }[]): string {
  const [largest] = groupByName(files.filter(({ other }) => !other)).sort((a, b) => b.rows.length - a.rows.length);
  return largest && largest.rows.length > 1 ? ` such as "${shortName(largest.pattern)}"` : '';
}

/** For a sentence: `"mesh.h5"`, `"step-*.h5" (4,000 files)`, or `12 files` where no name stands for most. */
export function nameFiles(files: { path: string; other?: true }[]): string {
  if (files.some((file) => file.other)) return `many files${suchAs(files)}`;
  const groups = groupByName(files).sort((a, b) => b.rows.length - a.rows.length);
  const names = groups.slice(0, 2).map(({ pattern, rows }) => {
    return `"${shortName(pattern)}"${rows.length > 1 ? ` (${plural(rows.length, 'file')})` : ''}`;
  });
  if (groups.length <= 2) return names.join(' and ');
  const rest = files.length - groups[0]!.rows.length;
  return rest < files.length / 2 ? `${names[0]} and ${formatCount(rest)} more` : plural(files.length, 'file');
}

export function processLabel({ host, pid, command, rank }: ProcessName, withHost: boolean): string {
  const name = rank !== null ? `${command} (rank ${rank})` : pid !== null ? `${command} (pid ${pid})` : command;
  return withHost && host ? `${name} on ${host}` : name;
}

/** The operations whose names come from FUSE, as a programmer knows them. */
const WORDS: Partial<Record<OperationName, string>> = {
  getattr: 'stat',
  lookup: 'path search',
  release: 'close',
  releasedir: 'closedir',
  lock: 'fcntl lock',
  copy: 'copy_file_range',
};

export function callName(operation: OperationName): string {
  return WORDS[operation] ?? operation;
}
