/** Where this copy of iofs and its state live. */
import { homedir } from 'node:os';
import { isAbsolute, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import manifest from '../../../package.json' with { type: 'json' };

/** Set by the bundler. Tests run the source, where it is not defined. */
declare const BUNDLED: true | undefined;

export const RELEASE: string = manifest.version;

/** The path of a built file: `x.entry.ts` becomes `x.cjs`, and `x.page.ts` becomes `x.page.js` and `x.page.css`. */
export function builtFile(name: string): string {
  const directory = typeof BUNDLED === 'undefined' ? '../../cli/dist/' : './';
  return fileURLToPath(new URL(directory + name, import.meta.url));
}

/** `$XDG_STATE_HOME/iofs`. It may not exist yet: a caller that writes there creates it, with mode 0700. */
export function stateDirectory(): string {
  const base = process.env['XDG_STATE_HOME'];
  return join(base && isAbsolute(base) ? base : join(homedir(), '.local', 'state'), 'iofs');
}
