/** Where the standing preload agent of this user and host keeps its files. `bin/env.sh` finds the link the same way. */
import { statSync } from 'node:fs';
import { hostname } from 'node:os';
import { isAbsolute, join } from 'node:path';
import { orNone } from '@iofs-ts/core/errors';
import { stateDirectory } from '@iofs-ts/core/installation';

/** For its profiles and its log. Hosts may share a home directory, so each has one of its own. */
export function serviceDirectory(): string {
  return join(stateDirectory(), 'service', hostname());
}

function isOwnDirectory(path: string): boolean {
  const [stats] = orNone(() => [statSync(path)]);
  return isAbsolute(path) && stats?.isDirectory() === true && stats.uid === process.geteuid!();
}

/**
 * Every new program reads this link, so it lies in the runtime directory, which is local and private. After `su`,
 * XDG_RUNTIME_DIR may still be the other user's.
 */
export function agentLink(): string {
  const runtime = [process.env['XDG_RUNTIME_DIR'] ?? '', `/run/user/${process.geteuid!()}`].find(isOwnDirectory);
  return join(runtime ? join(runtime, 'iofs') : serviceDirectory(), 'agent');
}
