/**
 * SLURM starts a task's first program where no hook sees it, and a 32-bit one would complain of the probe on the user's
 * stderr. So for that program the libraries are named through `$PLATFORM`, which each loader expands to its kind of
 * processor, and a 32-bit loader finds empty ones. Once the probe runs, it puts the plain paths back (`environment.c`).
 */
import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import type { ByteString } from '@iofs-ts/linux/calls';

/** All that glibc's loaders make of `$PLATFORM` on x86. */
const PLATFORMS = { own: ['x86_64', 'haswell', 'xeon_phi'], narrow: ['i686', 'i586'] };

/** A 32-bit library with no code and no symbols. It needs no compiler, and loads from a filesystem with `noexec`. */
function emptyLibrary(): Buffer {
  const [headerBytes, segmentBytes, dynamicAt, tablesAt, bytes] = [52, 32, 148, 188, 204];
  const [ET_DYN, EM_386, PT_LOAD, PT_DYNAMIC, PT_GNU_STACK, READ_WRITE] = [3, 3, 1, 2, 0x6474e551, 6];
  const [DT_STRTAB, DT_SYMTAB, DT_STRSZ, DT_SYMENT] = [5, 6, 10, 11];
  const halves = (low: number, high: number): number => low + high * 2 ** 16;
  const segment = (type: number, at: number, size: number): number[] => [
    type,
    at,
    at,
    at,
    size,
    size,
    READ_WRITE,
    4096,
  ];
  const words = [
    // "\x7fELF", 32 bits, little endian, version 1.
    [0x464c457f, 0x010101, 0, 0],
    [halves(ET_DYN, EM_386), 1, 0, headerBytes, 0, 0, halves(headerBytes, segmentBytes), 3, 0],
    segment(PT_LOAD, 0, bytes),
    segment(PT_DYNAMIC, dynamicAt, tablesAt - dynamicAt),
    // Without this, the loader would make the program's stack executable.
    segment(PT_GNU_STACK, 0, 0),
    // Both tables hold only their empty first entry.
    [DT_STRTAB, tablesAt, DT_STRSZ, 1, DT_SYMTAB, tablesAt, DT_SYMENT, bytes - tablesAt],
  ].flat();
  const file = Buffer.alloc(bytes);
  words.forEach((word, at) => file.writeUInt32LE(word, 4 * at));
  return file;
}

/** Fills `directory`, and returns what a first program's LD_PRELOAD has in place of `libraries`. */
export function librariesForAnyProgram(libraries: ByteString[], directory: string): ByteString[] {
  if (process.arch !== 'x64' || !/^[\w/.+-]+$/.test(directory)) return libraries;
  const names = libraries.map((path) => basename(path));
  for (const platform of PLATFORMS.narrow) {
    mkdirSync(join(directory, platform), { recursive: true });
    for (const name of names) writeFileSync(join(directory, platform, name), emptyLibrary());
  }
  const real = Buffer.from(dirname(libraries[0]!), 'latin1');
  for (const platform of PLATFORMS.own) symlinkSync(real, join(directory, platform));
  return names.map((name) => join(directory, '$PLATFORM', name));
}
