import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { monitored } from '../reports/support.ts';
import { succeed } from '../support/process.ts';
import { scratch } from '../support/scratch.ts';

export const program = (name) => join(import.meta.dirname, 'programs', name);

/** The place of the line that ends in a comment of just this mark. */
export function marked(file, mark) {
  const lines = readFileSync(file, 'utf8').split('\n');
  const line = 1 + lines.findIndex((text) => new RegExp(`(//|#|!) ${mark}$`).test(text));
  if (line === 0) throw new Error(`${file} has no line marked ${mark}`);
  return { file, line };
}

/** `command` is a compiler with its flags. */
export async function built(command, source, directory = scratch()) {
  const [compiler, ...flags] = command.split(' ');
  await succeed([compiler, source, ...flags, '-o', 'program'], { cwd: directory });
  return join(directory, 'program');
}

/** Runs in a new directory. `found` has the findings by id, and `sites` their sites. */
export async function preloaded(argv, flags = [], cwd = scratch()) {
  const run = await monitored(cwd, argv, ['--engine', 'preload', '--watch', cwd, ...flags]);
  const found = Object.fromEntries(run.report.findings.map((finding) => [finding.id, finding]));
  const sites = Object.fromEntries(run.report.findings.map((finding) => [finding.id, finding.sites]));
  return { ...run, cwd, found, sites };
}
