/** Turns this process into the command, with the state that the command would have had without iofs. */
import { closeSync } from 'node:fs';
import { constants } from 'node:os';
import { basename } from 'node:path';
import { type ByteString, toText } from '@iofs-ts/linux/calls';
import { changeDirectory, setProcessName, setSignals, setSoftLimit } from '@iofs-ts/linux/process-state';
import { replaceProcess, setInheritable } from '@iofs-ts/linux/processes';
import { describeErrno, IofsError } from '@iofs-ts/core/errors';
import type { Origin } from './inherited-state.ts';

export const EXIT_NOT_STARTED = 125;
const EXIT_NOT_EXECUTABLE = 126;
const EXIT_NOT_FOUND = 127;
const { ENOENT, ENOTDIR } = constants.errno;

export interface Launch {
  argv: ByteString[];
  origin: Origin;
  /** Where to go first. A working directory stays underneath a new mount until it is entered again. */
  directory?: ByteString;
  /** Look in the working directory after PATH, as `srun` and `mpirun` do. */
  orHere?: boolean;
}

function notExecuted(command: string, errno: number): IofsError {
  if (errno !== ENOENT && errno !== ENOTDIR) {
    const message = `cannot run ${command}: ${describeErrno(errno)}; check that it is a program that you may execute`;
    return new IofsError('command-not-executable', message, { exitCode: EXIT_NOT_EXECUTABLE });
  }
  const cure = command.includes('/') ? 'check the path, and the #! line of a script' : 'check its name and your PATH';
  return new IofsError('command-not-found', `${command}: command not found; ${cure}`, { exitCode: EXIT_NOT_FOUND });
}

/** Returns only by throwing. */
export function become({ argv, origin, directory, orHere }: Launch): never {
  // The calls from here on are the command's, also in the profile.
  setProcessName(basename(argv[0]!));
  if (directory !== undefined) changeDirectory(directory);
  process.umask(origin.umask);
  setInheritable(origin.fds, true);
  // Node opens /dev/null in place of a closed standard descriptor.
  for (const fd of [0, 1, 2]) if (!origin.fds.includes(fd)) closeSync(fd);
  if (origin.openFiles !== undefined) setSoftLimit('openFiles', origin.openFiles);
  setSignals(BigInt(`0x${origin.ignoredSignals}`), BigInt(`0x${origin.blockedSignals}`));
  const [name = '', ...rest] = argv;
  let errno = replaceProcess(argv, origin.env);
  if (errno === ENOENT && orHere && name !== '' && !name.includes('/'))
    errno = replaceProcess([`./${name}`, ...rest], origin.env);
  throw notExecuted(toText(name), errno);
}
