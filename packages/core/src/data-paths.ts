/** Tells the paths of a program's data from those of its code and of the system, which are not worth watching. */

const SYSTEM_DIRECTORIES =
  /^\/(bin|boot|dev(?!\/shm\/)|etc|lib(x?32|64)?|opt|proc|run|sbin|sys|usr|var\/(cache|lib|log|run|spool))(\/|$)/;
const CODE =
  /\.(so(\.[\d.]+)?|pyc?|jar|node|[cm]?js|ts|sh|pl|pm|jl|R|rd[bx]|iofs)$|\/(site-packages|dist-packages|node_modules|lib\/(python[\d.]+|jvm|locale))\//;
/** The shared memory and session files of MPI. */
const MPI = /\/(ompi\.|openmpi-sessions|pmix|vader_segment|sm_segment|mpich_sh)/;
/** iofs's own cache of bytecode, which is read when the monitored program starts another iofs. */
const OWN_BYTECODE = /\/(launch|piscina|drain|preload-feed)-v[^/]+\.cache$/;
const NOT_DATA = [SYSTEM_DIRECTORIES, CODE, MPI, OWN_BYTECODE];

/** A file that MPI or iofs itself uses, whatever the program does. */
export function isRuntimeFile(path: string): boolean {
  return MPI.test(path) || OWN_BYTECODE.test(path);
}

export function mayBeData(path: string): boolean {
  return path.startsWith('/') && path !== '/' && !NOT_DATA.some((pattern) => pattern.test(path));
}
