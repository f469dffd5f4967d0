/**
 * Explains a mistyped or forgotten command. The word `mount` may be left out, so the parser would take it for a mount
 * point.
 */
import { accessSync, constants, statSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import type { Command } from 'commander';
import { errorCode, EXIT_USAGE, IofsError } from '@iofs-ts/core/errors';
import { quoted } from '@iofs-ts/core/text/shell-quote';
import { editDistance } from './spelling.ts';

const LONGEST_COMMAND = 20;
const SHORTEST_PREFIX = 3;

/** A stale mount answers with an error of its own, and is a mount point all the same. */
function mayBeMountPoint(path: string): boolean {
  try {
    return statSync(path).isDirectory();
  } catch (error) {
    return errorCode(error) !== 'ENOENT';
  }
}

function isProgram(word: string): boolean {
  const directories = word.includes('/') ? [''] : (process.env['PATH'] ?? '').split(delimiter);
  return directories.some((directory) => {
    try {
      accessSync(join(directory, word), constants.X_OK);
      return statSync(join(directory, word)).isFile();
    } catch {
      return false;
    }
  });
}

function closestCommand(word: string, names: string[]): string | undefined {
  if (word.length > LONGEST_COMMAND) return undefined;
  const typed = word.toLowerCase();
  const distance = (name: string): number =>
    typed.length >= SHORTEST_PREFIX && name.startsWith(typed) ? 0 : editDistance(typed, name);
  const closest = names.toSorted((a, b) => distance(a) - distance(b))[0]!;
  return distance(closest) <= Math.max(1, typed.length / 3) ? closest : undefined;
}

function adviceFor(words: string[], names: string[]): string | undefined {
  const [word = ''] = words;
  const line = (some: string[]): string => some.map(quoted).join(' ');
  const [dashes, named] = [words.indexOf('--'), words.indexOf('run')];
  if (word.startsWith('-') && named > 0 && !mayBeMountPoint('run') && (dashes < 0 || named < dashes)) {
    return `flags follow the command: iofs run ${line(words.toSpliced(named, 1))}`;
  }
  if (word.startsWith('-') && dashes >= 0 && isProgram(words[dashes + 1] ?? '')) {
    return `to monitor a program: iofs run ${line(words)}`;
  }
  if (word.startsWith('-') || mayBeMountPoint(word)) return undefined;
  if (word.endsWith('.iofs')) return `to see a profile: iofs report ${quoted(word)}`;
  if (isProgram(word)) return `to monitor a program: iofs run -- ${line(words)}`;
  if (word === 'version') return 'did you mean `iofs --version`?';
  const closest = closestCommand(word, names);
  return closest && `did you mean \`iofs ${closest}\`?`;
}

/** Throws if the first word is neither a command nor a mount point, and it is plain what was meant. */
export function checkFirstWord(program: Command, words: string[]): void {
  const [word] = words;
  const known = program.commands.flatMap((command) => [command.name(), ...command.aliases()]);
  if (!word || word === 'help' || known.includes(word)) return;
  const visible = program.createHelp().visibleCommands(program);
  const advice = adviceFor(
    words,
    visible.map((command) => command.name()),
  );
  if (advice) throw new IofsError('usage', `'${word}' is no command; ${advice}`, { exitCode: EXIT_USAGE });
}
