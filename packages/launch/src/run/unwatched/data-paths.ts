import { isWithin } from '@iofs-ts/linux/calls';

export function isInAny(path: string, directories: string[]): boolean {
  return directories.some((directory) => isWithin(path, directory));
}

/** The words that may be paths, also within `--input=FILE` and the script of `sh -c`. */
export function pathsAmong(words: string[], most: number): string[] {
  // Parts such as `..` are dropped: in a script they start from wherever it has gone, not from the working directory.
  const within = (word: string): string[] => word.split(/[\s=,:;<>|()'"]+/).filter((part) => /[^./]/.test(part));
  const parts = words.flatMap((word) => [word, ...within(word)]);
  const candidates = [...new Set(parts)].filter((part) => /^[^-\n][^\n]{0,4095}$/.test(part));
  // Words with a slash come first: one without can lead out of the working directory only as a link.
  return candidates.sort((a, b) => Number(b.includes('/')) - Number(a.includes('/'))).slice(0, most);
}
