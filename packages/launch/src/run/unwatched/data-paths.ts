import { isWithin } from '@iofs-ts/linux/calls';

export function isInAny(path: string, directories: string[]): boolean {
  return directories.some((directory) => isWithin(path, directory));
}

/** The words that may be paths, also within `--input=FILE` and the script of `sh -c`. */
export function pathsAmong(words: string[], most: number): string[] {
  // In a script, `cd ..` leads back from wherever it has gone.
  const within = (word: string): string[] => word.split(/[\s=,:;<>|()'"]+/).filter((part) => /[^./]/.test(part));
  const parts = words.flatMap((word) => [word, ...within(word)]);
  const candidates = [...new Set(parts)].filter((part) => /^[^-\n][^\n]{0,4095}$/.test(part));
  // A word without a slash can leave the working directory only as a link.
  return candidates.sort((a, b) => Number(b.includes('/')) - Number(a.includes('/'))).slice(0, most);
}
