import { printable } from './printable.ts';

/** Quotes text so that any shell reads it as one word. It is for scripts, since control characters stay as they are. */
export function quotedForScript(word: string): string {
  return /^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}

function escaped(character: string): string {
  if (printable(character) === character) return character.replace(/['\\]/, '\\$&');
  return Buffer.from(character).toString('hex').replace(/../g, '\\x$&');
}

/** The same for a command that is shown, to be pasted. A control character needs the `$'…'` of bash and zsh. */
export function quoted(word: string): string {
  return printable(word) === word ? quotedForScript(word) : `$'${Array.from(word, escaped).join('')}'`;
}
