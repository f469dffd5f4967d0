/** The shared libraries that `build.js` makes. Whatever builds, packs, checks or preloads them reads this table. */

export interface Library {
  /** `launcher.sh` and `symbols.c` recognise our libraries by the form of this name. */
  file: 'libiofs.so' | `libiofs-${string}.so`;
  /** The directory of its C files, relative to this one. */
  sources: string;
  /** The linker's version script, in that directory. */
  versionScript?: string;
  /** The parts of glibc that were libraries of their own before 2.34. */
  links?: readonly string[];
  /** Whether the preload engine puts it into `LD_PRELOAD`. */
  isPartOfEngine: boolean;
}

export const LIBRARIES = {
  probe: { file: 'libiofs.so', sources: '.', versionScript: 'versions.ld', isPartOfEngine: true },
  layers: { file: 'libiofs-layers.so', sources: 'layers', versionScript: 'exports.ld', isPartOfEngine: true },
  fixes: { file: 'libiofs-fixes.so', sources: 'fixes', links: ['dl'], isPartOfEngine: false },
} as const satisfies Record<string, Library>;

const ALL: Library[] = Object.values(LIBRARIES);

export const LIBRARY_FILES = ALL.map(({ file }) => file);
/** In the order in which they are loaded. */
export const ENGINE_FILES = ALL.filter(({ isPartOfEngine }) => isPartOfEngine).map(({ file }) => file);
