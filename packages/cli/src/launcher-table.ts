/** The build runs this to make dist/commands.sh, which tells bin/launcher.sh how to start the command in `$1`. */
import { ENGINE_FILES } from '@iofs-ts/probe/libraries';
import { ENV_SHELLS } from './commands/env.ts';
import { QUICK_START, type Start } from './commands/start.ts';
import { allCommands, MONITOR_COMMANDS } from './commands/table.ts';

/** bin/shims/srun starts this. It is no command of commander's, which it would have to load. */
const SRUN: Start = { ...QUICK_START, bundle: 'srun.cjs', fallback: 'srun' };

/** `usesAllCores: true` becomes `iofs_uses_all_cores=true`. */
function branch(pattern: string, start: Start): string {
  const variable = (key: string): string => `iofs_${key.replace(/[A-Z]/g, '_$&').toLowerCase()}`;
  const assignments = Object.entries(start).map(([key, value]) => `${variable(key)}=${value}`);
  return `${pattern}) ${assignments.join(' ')} ;;`;
}

const rows = Object.entries(allCommands());
const misplaced = rows.find(([name, { start }]) => start.bundle !== 'main.js' && !(name in MONITOR_COMMANDS));
if (misplaced) throw new Error(`${misplaced[0]} must start from main.js, or be among MONITOR_COMMANDS`);
const [, byDefault] = rows.find(([, { definition }]) => 'isDefault' in definition)!;
const branches = [...rows.map(([name, { start }]) => branch(name, start)), branch('srun', SRUN)];
console.log(['case ${1-} in', ...branches, branch('*', byDefault.start), 'esac'].join('\n'));
console.log(`iofs_env_shells='${ENV_SHELLS.join(' ')}' iofs_engine_files='${ENGINE_FILES.join(' ')}'`);
