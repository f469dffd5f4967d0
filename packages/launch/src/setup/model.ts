import type { ModelRow } from '@iofs-ts/core/batch';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { stateDirectory } from '@iofs-ts/core/installation';
import type { Settings } from './settings.ts';
import type { OpenDirectory } from './directories.ts';
import type { Log } from './log.ts';

/**
 * The model that the settings name, or else the one that `iofs calibrate` remembered for the filesystem of all the
 * sources. Where everything is watched, the working directory's filesystem is taken.
 */
export async function chooseModel(
  settings: Settings,
  sources: OpenDirectory[],
  log: Log,
): Promise<ModelRow[] | undefined> {
  if (settings.classificationfile) {
    const { readModel } = await import('@iofs-ts/core/model/file');
    return readModel(settings.classificationfile);
  }
  // Most starts have no model, and need not load the code that reads one.
  if (!existsSync(join(stateDirectory(), 'models'))) return undefined;
  const { filesystemOf, rememberedModel } = await import('@iofs-ts/core/model/store');
  if (sources.some(({ path }) => path === '/')) return rememberedModel('.', log.notice);
  const paths = sources.map(({ fd }) => `/proc/self/fd/${fd}`);
  if (new Set(paths.map((path) => filesystemOf(path).key)).size > 1) return undefined;
  return rememberedModel(sources[0]!.path, log.notice);
}
