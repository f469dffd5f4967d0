import { existsSync, mkdirSync, realpathSync, unlinkSync } from 'node:fs';
import { basename, join } from 'node:path';

/**
 * For `npm install --global GIT-URL`, npm builds in a temporary clone, with an inner `npm install` that inherits
 * `--global`. That one links the clone into the place of the package, so the outer one would unpack into the clone,
 * delete it, and report success. This puts the empty directory back. The link of `npm link` is left alone.
 */
export function undoGlobalLink(repository: string, name: string): void {
  const prefix = process.env['npm_config_global_prefix'];
  if (!prefix || !basename(repository).startsWith('git-clone')) return;
  const place = join(prefix, 'lib/node_modules', name);
  if (!existsSync(place) || realpathSync(place) !== realpathSync(repository)) return;
  unlinkSync(place);
  mkdirSync(place);
}
