// docs/messages.md quotes what iofs really says.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { noticesOf } from '../../packages/analysis/src/coverage/notices.ts';
import { summarizeBatches } from '../../packages/analysis/src/load/summarize.ts';
import { makeRun } from '../../packages/analysis/test/batches.ts';
import { UNSEEN_REASONS } from '../../packages/core/src/uncounted.ts';
import { REPO } from '../support/need.ts';

const read = (path) => readFileSync(join(REPO, path), 'utf8');
/** Each message, as the pieces between its `…`. */
const QUOTED = Array.from(read('docs/messages.md').matchAll(/^\| (`.*?`) \|/gm), ([, cell]) => cell.split('`, `'))
  .flat()
  .map((message) => message.replaceAll('`', '').split('…'));

/** The code without its comments, and with the strings joined that are continued on a next line. */
function codeIn(directory) {
  const names = readdirSync(join(REPO, directory), { recursive: true }).filter((name) => /\.(ts|sh)$/.test(name));
  return names.map((name) =>
    read(join(directory, name))
      .replaceAll(/^\s*(\/\/|\/?\*|#).*$/gm, '')
      .replaceAll(/['"`] \+\n\s*['"`]/g, ''),
  );
}

test('every message on the page is in the source', () => {
  const directories = readdirSync(join(REPO, 'packages')).map((name) => `packages/${name}/src`);
  const files = [...directories, 'packages/cli/bin'].flatMap(codeIn);
  expect(QUOTED.length).toBeGreaterThan(30);
  expect(QUOTED.filter((pieces) => !files.some((code) => pieces.every((piece) => code.includes(piece))))).toEqual([]);
});

test('every warning about a profile is on the page', () => {
  const { view } = summarizeBatches(makeRun([[{ op: 'read', count: 5000, size: 512 }]]));
  const notices = noticesOf({
    ...view,
    mode: 'cached',
    lostEvents: 1,
    losses: Object.fromEntries(Object.keys(view.losses).map((key) => [key, 1])),
    stops: { pausedSeconds: 1, pausedCalls: 1, clockSteps: 1 },
  });
  expect(notices.length).toBeGreaterThan(10);
  expect(notices.filter((text) => !QUOTED.some((pieces) => pieces.every((piece) => text.includes(piece))))).toEqual([]);
});

test('every reason why a process is not seen is in the manual', () => {
  const page = read('docs/transparency.md');
  expect(Object.keys(UNSEEN_REASONS).filter((reason) => !page.includes(`\`${reason}\``))).toEqual([]);
});
