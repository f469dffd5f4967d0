import { existsSync, readFileSync, realpathSync } from 'node:fs';
import { dirname, join } from 'node:path';

export interface Package {
  name: string;
  version: string;
  license?: string;
  directory: string;
  dependencies?: Record<string, string>;
  optionalDependencies?: Record<string, string>;
}

/** Looks upwards, as Node does. */
function locate(name: string, from: string): string | undefined {
  const candidate = join(from, 'node_modules', name);
  if (existsSync(candidate)) return realpathSync(candidate);
  return from === dirname(from) ? undefined : locate(name, dirname(from));
}

/** The named packages and all that they need at run time. Optional ones are there only for this platform. */
export function withDependencies(names: string[], from: string, found = new Map<string, Package>()): Package[] {
  for (const name of names) {
    const directory = locate(name, from);
    if (!directory) throw new Error(`${name} is not installed: run npm ci`);
    if (found.has(directory)) continue;
    const manifest = JSON.parse(readFileSync(join(directory, 'package.json'), 'utf8')) as Package;
    found.set(directory, { ...manifest, directory });
    const optional = Object.keys(manifest.optionalDependencies ?? {}).filter((other) => locate(other, directory));
    withDependencies([...Object.keys(manifest.dependencies ?? {}), ...optional], directory, found);
  }
  return [...found.values()];
}
