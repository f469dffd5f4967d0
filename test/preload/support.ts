import { lstatSync, mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { basename, join, relative } from 'node:path';
import { afterAll } from 'vitest';
import { monitored, workplace } from '../pipeline/monitored.ts';
import { succeed } from '../support/process.ts';
import { makeScratch } from '../support/scratch.ts';

/** Returns a function that compiles a file of this folder, once for each set of flags. */
export function compiler() {
  const built = new Map();
  let scratch;
  afterAll(() => scratch?.remove());
  async function build(source, flags, cc) {
    const directory = join((scratch ??= makeScratch()).path, String(built.size));
    const program = join(directory, basename(source).replace(/\..*/, ''));
    mkdirSync(directory);
    await succeed([cc, '-O2', '-w', '-pthread', '-o', program, join(import.meta.dirname, source), ...flags]);
    return program;
  }
  return (source, flags = [], cc = 'cc') => {
    const key = [source, cc, ...flags].join(' ');
    if (!built.has(key)) built.set(key, build(source, flags, cc));
    return built.get(key);
  };
}

/** With a file `input` and a directory `sub`. */
export function stage() {
  const place = workplace();
  writeFileSync(join(place.data, 'input'), 'x'.repeat(10_000));
  mkdirSync(join(place.data, 'sub'));
  return place;
}

export function preloaded(place, argv, { flags = ['--watch', place.data], ...options } = {}) {
  return monitored(place, argv, { engine: 'preload', flags, ...options });
}

/** A report's files by their relative paths. */
export function filesOf({ data }, report) {
  return Object.fromEntries(report.files.map((file) => [relative(data, file.path), file]));
}

export function bytesWritten(place, report) {
  const written = Object.entries(filesOf(place, report)).filter(([, { write }]) => write.bytes > 0);
  return Object.fromEntries(written.map(([path, { write }]) => [path, write.bytes]));
}

/** Of the files that the program made. */
export function sizesOnDisk({ data }) {
  const files = readdirSync(data, { recursive: true }).map((path) => [path, lstatSync(join(data, path))]);
  const made = files.filter(([path, status]) => status.isFile() && status.size > 0 && path !== 'input');
  return Object.fromEntries(made.map(([path, { size }]) => [path, size]));
}
