import { execFileSync } from 'node:child_process';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { printable } from '@iofs-ts/core/text/printable';
import { quoted, quotedForScript } from '@iofs-ts/core/text/shell-quote';

const unit = fc.constantFrom('a', '0', ' ', "'", '"', '\\', '$', '!', '\n', '\t', '\x1b', '\x85', '\u202e', 'é', '😀');
const WORDS = fc.sample(fc.string({ unit }), { seed: 28, numRuns: 300 });

function readBy(shell, line) {
  const options = { encoding: 'utf8', timeout: 20_000 };
  return execFileSync(shell, ['-c', `printf '%s\\0' ${line}`], options)
    .split('\0')
    .slice(0, -1);
}

test('a command that was shown gives the same words when it is pasted', () => {
  expect(readBy('bash', printable(WORDS.map(quoted).join(' ')))).toEqual(WORDS);
});

test('any shell reads the words of a script', () => {
  expect(readBy('sh', WORDS.map(quotedForScript).join(' '))).toEqual(WORDS);
});
