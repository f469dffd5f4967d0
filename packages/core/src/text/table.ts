/** CSV with named columns, as programs and spreadsheets save it. */
import { CsvError, parse } from 'csv-parse/sync';
import { IofsError } from '../errors.ts';
import { looseName, quoteCell } from './table-values.ts';
import { readTextFile } from './file.ts';

const DELIMITERS = [',', ';', '\t', '|'];
/** A title, a `sep=` line or blank rows may stand above the header. */
const MAX_LINES_ABOVE_HEADER = 50;
const MAX_LINE_CHARACTERS = 64 * 1024;

export interface TableFormat<Column extends string> {
  /** Names the file in errors, as in "the model". */
  what: string;
  columns: readonly Column[];
  maxBytes: number;
}

export interface TableRow<Column extends string> {
  /** The cell as `parser` reads it. Where that gives `undefined`, the error says what was `expected`. */
  get: <Value>(column: Column, parser: (text: string) => Value | undefined, expected: string) => Value;
}

interface TableHeader {
  /** Counts from 0. */
  line: number;
  delimiter: string;
  names: string[];
}

function findHeader(path: string, lines: string[], { what, columns }: TableFormat<string>): TableHeader {
  let best = { line: 0, delimiter: ',', names: [] as string[], absent: [...columns] };
  for (const [line, text] of lines.entries()) {
    for (const delimiter of DELIMITERS) {
      const names = text.slice(0, MAX_LINE_CHARACTERS).split(delimiter).map(looseName);
      const absent = columns.filter((column) => !names.includes(looseName(column)));
      if (absent.length < best.absent.length) best = { line, delimiter, names, absent };
    }
  }
  const { line, names, absent } = best;
  const twice = columns.find((column) => names.indexOf(looseName(column)) !== names.lastIndexOf(looseName(column)));
  if (absent.length === 0 && !twice) return best;
  const problem = twice ? `has the column ${twice} twice` : `has no column ${absent.join(', ')}`;
  const found = absent.length === columns.length ? 'has no header' : problem;
  throw new IofsError('table-header', `${path}, line ${line + 1}: ${what} ${found}: it needs ${columns.join(',')}`);
}

/** Visits each row that holds data. Columns may come in any order and letter case, and others are ignored. */
export function readTable<Column extends string>(
  path: string,
  format: TableFormat<Column>,
  visit: (row: TableRow<Column>) => void,
): void {
  const text = readTextFile(path, format.what, format.maxBytes);
  if (text.trim() === '') throw new IofsError('table-empty', `${format.what} ${path} is empty`);
  const top = text.split('\n', MAX_LINES_ABOVE_HEADER + 1);
  const { line: headerLine, delimiter, names } = findHeader(path, top, format);
  const positions = new Map(format.columns.map((column) => [column, names.indexOf(looseName(column))]));
  const bodyStart = top.slice(0, headerLine + 1).reduce((length, line) => length + line.length + 1, 0);

  const visitRecord = (record: string[], line: number): void => {
    const cells = record.map((cell) => cell.trim());
    if (cells.every((cell) => cell === '') || cells[0]!.startsWith('#')) return;
    // Files that were joined end to end repeat their header.
    if (cells.every((cell, at) => looseName(cell) === (names[at] ?? ''))) return;
    if (cells.slice(names.length).some((cell) => cell !== '')) {
      const problem = `${cells.length} cells under ${names.length} columns`;
      throw new IofsError('table-cell', `${path}, line ${line}: ${problem}: write decimals with a point`);
    }
    visit({
      get(column, parser, expected) {
        const at = positions.get(column)!;
        const cell = cells[at] ?? '';
        const value = parser(cell);
        if (value !== undefined) return value;
        const place = `${path}, line ${line}, column ${at + 1} (${column})`;
        throw new IofsError('table-cell', `${place}: expected ${expected}, found ${quoteCell(cell)}`);
      },
    });
  };

  try {
    parse(text.slice(bodyStart), {
      delimiter,
      record_delimiter: '\n',
      relax_column_count: true,
      trim: delimiter !== '\t',
      max_record_size: MAX_LINE_CHARACTERS,
      on_record(record: string[], { lines }) {
        visitRecord(record, headerLine + 1 + lines);
        return null;
      },
    });
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    const problem = error.code === 'CSV_MAX_RECORD_SIZE' ? 'the line is too long' : 'a quotation mark is out of place';
    throw new IofsError('table-syntax', `${path}, line ${headerLine + 1 + Number(error['lines'])}: ${problem}`);
  }
}
