/** Starts the command with the state that it would have had without iofs: in place of this process, or as its child. */
import { closeSync } from 'node:fs';
import { constants } from 'node:os';
import { basename } from 'node:path';
import type { Injection } from '@iofs-ts/agent/engines/engine';
import { type ByteString, toText } from '@iofs-ts/linux/calls';
import { Resource, setSoftLimit, softLimit } from '@iofs-ts/linux/limits';
import { changeDirectory, setProcessName } from '@iofs-ts/linux/process-state';
import { type Child, childOf, replaceProcess, setInheritable, startProcess } from '@iofs-ts/linux/processes';
import { setSignals } from '@iofs-ts/linux/signals';
import { describeErrno, IofsError } from '@iofs-ts/core/errors';
import { workingDirectory } from '../setup/directories.ts';
import type { InheritedState } from './inherited-state.ts';

export const EXIT_NOT_STARTED = 125;
const EXIT_NOT_EXECUTABLE = 126;
const EXIT_NOT_FOUND = 127;
const { ENOENT, ENOEXEC, ENOTDIR } = constants.errno;
/**
 * The lowest limit on open files that the agent can take on for a moment. Its other threads go on opening files while
 * it starts the command.
 */
const FILES_FOR_A_MOMENT = 256;

export interface Launch {
  argv: ByteString[];
  inherited: InheritedState;
  /** The directory to start in. A working directory stays underneath a new mount until it is entered again. */
  directory?: ByteString;
  /** Look in the working directory after PATH, as `srun` and `mpirun` do. */
  orHere?: boolean;
  /** The engine's variables and libraries, which `startChild` puts into the command's environment. */
  injection?: Injection;
  /** The variable of a probe that was taken out of the environment. `startChild` tells its agent what it will miss. */
  displaced?: ByteString;
}

function cureFor(command: string): string {
  if (/^\w+=/.test(command)) return 'put env in front of a variable';
  if (/^[^\s/]+ /.test(command)) return 'put sh -c in front of a line for the shell';
  return command.includes('/') ? 'check the path, and the #! line of a script' : 'check its name and your PATH';
}

function notExecuted(command: string, errno: number): IofsError {
  if (errno !== ENOENT && errno !== ENOTDIR) {
    const message = `cannot run ${command}: ${describeErrno(errno)}; check that it is a program that you may execute`;
    return new IofsError('command-not-executable', message, { exitCode: EXIT_NOT_EXECUTABLE });
  }
  const message = `${command}: command not found; ${cureFor(command)}`;
  return new IofsError('command-not-found', message, { exitCode: EXIT_NOT_FOUND });
}

/**
 * Tries `execute` on the command, and with `orHere` also in the working directory. Returns its result: minus errno for
 * a failure.
 */
function search({ argv, orHere }: Launch, execute: (argv: ByteString[]) => number): number {
  const [name = '', ...rest] = argv;
  const result = execute(argv);
  return result === -ENOENT && orHere && name !== '' && !name.includes('/') ? execute([`./${name}`, ...rest]) : result;
}

function signalsOf(inherited: InheritedState): { ignored: bigint; blocked: bigint } {
  return { ignored: BigInt(`0x${inherited.ignoredSignals}`), blocked: BigInt(`0x${inherited.blockedSignals}`) };
}

/** Executes the command in place of this process. Returns only by throwing. */
export function execCommand(launch: Launch): never {
  const { argv, inherited, directory } = launch;
  // This process takes the command's name now, so that the profile counts the calls from here on as the command's.
  setProcessName(basename(argv[0]!));
  if (directory !== undefined) changeDirectory(directory);
  process.umask(inherited.umask);
  setInheritable(inherited.fds, true);
  // Node opens /dev/null in place of a closed standard descriptor.
  for (const fd of [0, 1, 2]) if (!inherited.fds.includes(fd)) closeSync(fd);
  const { ignored, blocked } = signalsOf(inherited);
  setSignals(ignored, blocked);
  const errno = -search(launch, (words) => -replaceProcess(words, inherited.env, inherited.softLimits));
  throw notExecuted(toText(argv[0]!), errno);
}

/**
 * Starts the command with no helper process, which is quicker. `undefined` where only a helper can give it its limits
 * or directory.
 */
export function startDirectly(launch: Launch): Child | undefined {
  const { argv, inherited, directory } = launch;
  const own = softLimit(Resource.openFiles);
  const openFiles = inherited.softLimits[Resource.openFiles] ?? own;
  const limitsAgree = inherited.softLimits.every(
    (limit, which) => which === Resource.openFiles || limit === softLimit(which),
  );
  if (!limitsAgree || Number(openFiles) < FILES_FOR_A_MOMENT) return undefined;
  if (directory !== undefined && directory !== workingDirectory()) return undefined;

  const standard = [0, 1, 2].map((fd) => (inherited.fds.includes(fd) ? fd : undefined));
  const inherit = inherited.fds.filter((fd) => fd > 2);
  const umask = process.umask(inherited.umask);
  setSoftLimit(Resource.openFiles, openFiles);
  const pid = search(launch, (words) =>
    startProcess(words, inherited.env, { standard, inherit, ...signalsOf(inherited) }),
  );
  setSoftLimit(Resource.openFiles, own);
  process.umask(umask);
  // A script without a #! line needs `execvp`, which hands it to the shell. `posix_spawn` does not.
  if (pid === -ENOEXEC) return undefined;
  if (pid < 0) throw notExecuted(toText(argv[0]!), -pid);
  return childOf(pid);
}
