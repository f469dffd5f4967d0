/** The lines of a source file around a call site. */
import { closeSync, constants, fstatSync, openSync, readFileSync } from 'node:fs';
import { bytesToText } from '@iofs-ts/core/text/printable';

/** A profile may be a stranger's, and the page may be passed on, so it must not be able to quote just any file. */
const SOURCE_NAME = /^\/.*\.(c|cc|cpp|cxx|c\+\+|cu|h|hh|hpp|hxx|inc|f|for|ftn|f\d\d|py|rs)$/is;
const MAX_FILE_BYTES = 8 * 1024 * 1024;
const MAX_LINE_LENGTH = 200;
const AROUND = 2;

export type SourceLines = [number: number, text: string][];

/** Nothing, if the file has changed since `startMs`: other lines may stand at these numbers now. */
export function sourceLines(path: string, line: number, startMs: number): SourceLines {
  if (!SOURCE_NAME.test(path)) return [];
  let descriptor: number | undefined;
  try {
    descriptor = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
    const status = fstatSync(descriptor);
    if (!status.isFile() || status.size > MAX_FILE_BYTES || status.mtimeMs > startMs) return [];
    const all = bytesToText(readFileSync(descriptor))
      .replace(/^\ufeff|\r?\n$/g, '')
      .split(/\r?\n/);
    const first = Math.max(1, line - AROUND);
    const shown = line <= all.length ? all.slice(first - 1, line + AROUND) : [];
    const spaced = shown.map((text) => text.replaceAll('\t', '    '));
    // The indentation that all lines share would only push them out of view.
    const indent = Math.min(...spaced.map((text) => text.search(/\S/)).filter((at) => at >= 0));
    return spaced.map((text, at) => [first + at, text.slice(indent, indent + MAX_LINE_LENGTH)]);
  } catch {
    return [];
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}
