/** A renamed file goes by its last name. */
import type { Scope } from '@iofs-ts/core/batch';

/** For each name that an interval's renames gave up, the name that its file or directory has at the end of it. */
export function lastNames({ renames = [], files }: Scope): Map<string, string> {
  const last = new Map<string, string>();
  if (renames.length === 0) return last;
  const targets = new Map<string, string[]>();
  for (const [from, to] of renames) if (!targets.get(from)?.push(to)) targets.set(from, [to]);
  // One row cannot be split among the several files that a scratch name has become. `[name, name]` counts as one of them.
  const kept = new Set([...targets].filter(([, names]) => new Set(names).size > 1).map(([from]) => from));
  // Nor is a name given up if it was filled again, as a log is after its rotation.
  for (const { path, calls } of files) {
    if (path !== null && (calls?.create?.[0] ?? 0) > (targets.get(path)?.length ?? Infinity)) kept.add(path);
  }
  const seen = new Set<string>();
  for (const [from, to] of renames.toReversed()) {
    if (!seen.has(from) && !kept.has(from) && last.get(to) !== from) last.set(from, last.get(to) ?? to);
    seen.add(from).add(to);
  }
  return last;
}

/** The path after its own rename, and that of a directory above it. */
export function renamed(path: string, names: Map<string, string>): string {
  if (names.size === 0) return path;
  const own = names.get(path) ?? path;
  for (let end = own.lastIndexOf('/'); end > 0; end = own.lastIndexOf('/', end - 1)) {
    const directory = names.get(own.slice(0, end));
    if (directory !== undefined) return directory + own.slice(end);
  }
  return own;
}
