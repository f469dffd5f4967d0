/** Raw measurements in blackheap's two layouts: `<Scenario>/<read|write>/<size>.txt`, and `all_raw_data.csv`. */
import { readdirSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { makeDirectoriesSync } from '@iofs-ts/core/directories';
import type { Direction } from '@iofs-ts/core/batch';
import { describeError, IofsError } from '@iofs-ts/core/errors';
import { A_SCENARIO, A_SIZE, parseScenario } from '@iofs-ts/core/model/file';
import { readTable } from '@iofs-ts/core/text/table';
import { looseName, parseDecimal, parseWhole, quoteCell } from '@iofs-ts/core/text/table-values';
import { readTextFile } from '@iofs-ts/core/text/file';
import { replaceTextFile } from '@iofs-ts/core/output/write';
import { describeSeries, type LatencySeries } from './series.ts';

const WHAT = 'the raw data';
export const TABLE_NAME = 'all_raw_data.csv';
const COLUMNS = ['classification', 'io_type', 'bytes', 'sec'] as const;
/** blackheap writes about 8 MB. */
const MAX_BYTES = 128 * 1024 * 1024;
const MAX_SECONDS = 3600;
const A_TIME = `a number of seconds from 0 to ${MAX_SECONDS}`;
const DIRECTION_NAMED = new Map<string, Direction>([
  ['r', 'read'],
  ['read', 'read'],
  ['w', 'write'],
  ['write', 'write'],
]);

function parseDirection(text: string): Direction | undefined {
  return DIRECTION_NAMED.get(text.toLowerCase());
}

function parseSeconds(text: string): number | undefined {
  const seconds = parseDecimal(text);
  return seconds !== undefined && seconds >= 0 && seconds <= MAX_SECONDS ? seconds : undefined;
}

function readRawTable(path: string): LatencySeries[] {
  const found = new Map<string, LatencySeries>();
  readTable(path, { what: WHAT, columns: COLUMNS, maxBytes: MAX_BYTES }, ({ get }) => {
    const series: LatencySeries = {
      scenario: get('classification', parseScenario, A_SCENARIO),
      direction: get('io_type', parseDirection, 'r or w'),
      bytes: get('bytes', parseWhole, A_SIZE),
      seconds: [],
    };
    const key = describeSeries(series);
    if (!found.has(key)) found.set(key, series);
    found.get(key)!.seconds.push(get('sec', parseSeconds, A_TIME));
  });
  if (found.size === 0) throw new IofsError('raw-empty', `${WHAT} ${path} is empty: it has a header but no samples`);
  return [...found.values()];
}

function readTimes(path: string): number[] {
  const times: number[] = [];
  for (const [index, line] of readTextFile(path, WHAT, MAX_BYTES).split('\n').entries()) {
    // A spreadsheet quotes a decimal comma, and may add empty columns or a heading.
    const cell = line.replace(/^[\s"]+/, '').replace(/(?<![\s",;])[\s",;]+$/, '');
    const isHeading = times.length === 0 && /^(sec|seconds|time|latency)$/.test(looseName(cell));
    if (/^[\s",;]*$/.test(cell) || cell.startsWith('#') || isHeading) continue;
    const seconds = parseSeconds(cell);
    if (seconds === undefined) {
      throw new IofsError('raw-value', `${path}, line ${index + 1}: expected ${A_TIME}, found ${quoteCell(cell)}`);
    }
    times.push(seconds);
  }
  if (times.length === 0) throw new IofsError('raw-empty', `${WHAT} ${path} is empty: measure it again, or remove it`);
  return times;
}

/** The entries whose names `parser` understands, with what it made of them. */
function entriesOf<Value>(directory: string, parser: (name: string) => Value | undefined): [string, Value][] {
  let names: string[];
  try {
    names = readdirSync(directory).toSorted();
  } catch (error) {
    throw new IofsError('file-unreadable', `cannot read ${WHAT} ${directory}: ${describeError(error)}`);
  }
  return names.flatMap((name) => {
    const value = parser(name);
    return value === undefined ? [] : [[join(directory, name), value]];
  });
}

/** The series that a folder holds so far. Files of other names, such as blackheap's scripts, are passed over. */
export function readRawFolder(root: string): LatencySeries[] {
  const sizeOf = (name: string): number | undefined => parseWhole(/^(\d+)\.(txt|csv)$/i.exec(name)?.[1] ?? '');
  const paths = new Map<string, string>();
  return entriesOf(root, parseScenario).flatMap(([scenarioPath, scenario]) =>
    entriesOf(scenarioPath, parseDirection).flatMap(([directionPath, direction]) =>
      entriesOf(directionPath, sizeOf).map(([path, bytes]) => {
        const key = describeSeries({ scenario, direction, bytes });
        const twin = paths.get(key);
        if (twin) throw new IofsError('raw-twice', `both ${twin} and ${path} hold the ${key}: remove one`);
        paths.set(key, path);
        return { scenario, direction, bytes, seconds: readTimes(path) };
      }),
    ),
  );
}

function isDirectory(path: string): boolean {
  try {
    return statSync(path).isDirectory();
  } catch {
    // Reading it as a file names the cause.
    return false;
  }
}

export function readRawData(path: string): LatencySeries[] {
  if (!isDirectory(path)) return readRawTable(path);
  const all = readRawFolder(path);
  if (all.length > 0) return all;
  const [table] = entriesOf(path, (name) => name.toLowerCase() === TABLE_NAME || undefined);
  if (table) return readRawTable(table[0]);
  const layouts = `<Scenario>/<read|write>/<size>.txt or ${TABLE_NAME}`;
  throw new IofsError('raw-empty', `${path} holds no raw data: expected ${layouts}`);
}

export function writeSeries(root: string, series: LatencySeries): void {
  const path = join(root, series.scenario, series.direction, `${series.bytes}.txt`);
  try {
    makeDirectoriesSync(dirname(path));
  } catch (error) {
    throw new IofsError('file-unwritable', `cannot create ${dirname(path)}: ${describeError(error)}`);
  }
  replaceTextFile(path, WHAT, series.seconds.map((seconds) => `${seconds.toFixed(9)}\n`).join(''));
}

export function writeRawTable(root: string, all: readonly LatencySeries[]): void {
  const rows = all.flatMap(({ scenario, direction, bytes, seconds }) =>
    seconds.map((value) => `${scenario},${direction[0]},${bytes},${value.toFixed(9)}\n`),
  );
  replaceTextFile(join(root, TABLE_NAME), WHAT, `${COLUMNS.join(',')}\n${rows.join('')}`);
}
