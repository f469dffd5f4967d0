/** Tells a program's data from its code and its system, which nobody wants to watch. */
import { isWithin } from '@iofs-ts/linux/calls';

const SYSTEM_DIRECTORIES =
  /^\/(bin|boot|dev(?!\/shm\/)|etc|lib(32|64)?|opt|proc|run|sbin|sys|usr|var\/(cache|lib|run|spool))(\/|$)/;
const CODE =
  /\.(so(\.[\d.]+)?|pyc?|jar|node|[cm]?js|ts|sh|pl|pm|jl|R|rd[bx]|iofs)$|\/(site-packages|dist-packages|node_modules|lib\/(python[\d.]+|jvm|locale))\//;
/** The shared memory and session files of MPI. */
const MPI = /\/(ompi\.|openmpi-sessions|pmix|vader_segment|sm_segment|mpich_sh)/;

export function mayBeData(path: string): boolean {
  return path.startsWith('/') && path !== '/' && !SYSTEM_DIRECTORIES.test(path) && !CODE.test(path) && !MPI.test(path);
}

export function isInAny(path: string, directories: string[]): boolean {
  return directories.some((directory) => isWithin(path, directory));
}

/** The words that may be paths, also within `--input=FILE` and the script of `sh -c`. */
export function pathsAmong(words: string[], most: number): string[] {
  const parts = words.flatMap((word) => [word, ...word.split(/[\s=,:;<>|()'"]+/)]);
  const candidates = [...new Set(parts)].filter((part) => /^[^-\n][^\n]{0,4095}$/.test(part));
  // A word without a slash can leave the working directory only as a link.
  return candidates.sort((a, b) => Number(b.includes('/')) - Number(a.includes('/'))).slice(0, most);
}
