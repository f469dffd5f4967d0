/** Gives every run the same standard input. */
import { closeSync, fstatSync, openSync } from 'node:fs';
import { type ByteString, checked, O_CLOEXEC } from '@iofs-ts/linux/calls';
import { bindTyped } from '@iofs-ts/linux/ffi';
import { killAndReap, startProcess } from '@iofs-ts/linux/processes';

const lseek = bindTyped('long lseek(int, long, int)');
const pipe2 = bindTyped('int pipe2(void *, int)');
const SEEK_SET = 0;
const SEEK_CUR = 1;

export interface OpenInput {
  fd: number;
  close: () => void;
}

function opened(path: string): OpenInput {
  const fd = openSync(path, 'r');
  return { fd, close: () => closeSync(fd) };
}

/** `tee` writes to its standard output first, so the copy has all that the program can have read. */
function recorded(copy: string, env: ByteString[]): OpenInput {
  const ends = new Int32Array(2);
  checked(pipe2(ends, O_CLOEXEC), 'make a pipe');
  const [reading = 0, writing = 0] = ends;
  const file = openSync(copy, 'wx');
  const pid = startProcess(['tee', '/dev/fd/2'], env, { standard: [0, file, writing], inherit: [] });
  [file, writing].forEach((fd) => closeSync(fd));
  checked(pid, 'start tee');
  return {
    fd: reading,
    close: () => {
      killAndReap(pid);
      closeSync(reading);
    },
  };
}

/** A file is rewound. A pipe is copied to `copy` during the first run. A terminal gives no input. */
export function repeatableInput(copy: string, env: ByteString[]): () => OpenInput {
  const status = fstatSync(0);
  if (status.isFile()) {
    const start = lseek(0, 0, SEEK_CUR);
    return () => {
      lseek(0, start, SEEK_SET);
      return { fd: 0, close: () => {} };
    };
  }
  if (!status.isFIFO() && !status.isSocket()) return () => opened('/dev/null');
  let runs = 0;
  return () => (runs++ === 0 ? recorded(copy, env) : opened(copy));
}
