/** The row of each file in each scope. Past a cap the slowest stay, and the rest go to their scope's "other" row. */
import { allocateCells, Cells } from '../cells';
import { File, files } from '../files/file';
import {
  KEY_FILES,
  KEY_PATH,
  MAX_FILE_ROWS,
  MAX_UNREAD_FILE_ROWS,
  ROW_OF_FILE,
  ROW_OF_OTHER_FILES,
} from '../generated/constants';
import * as host from '../host';
import { giveBack, take } from './arena';
import { append, beginMap, endMap, makeRoomForRow, packArray, packAscii, packKey } from './packer';
import { Scope } from './scope';
import { RowWithShares } from './shares';

/** Every file is looked up before it is read, so new ones are let in beyond the cap, and sorted out later. */
const MAX_OPEN_FILE_ROWS = MAX_FILE_ROWS + MAX_FILE_ROWS / 2;
const NIL: u8 = 0xc0;

@unmanaged
export class FileRow extends RowWithShares {
  file!: File;
  scope!: Scope;
  /** The same file's row in another scope. */
  nextOfFile: FileRow | null = null;
}

/** The oldest first. */
const rows = allocateCells<FileRow>(MAX_OPEN_FILE_ROWS);
let rowCount = 0;
/** For `keepSlowest`. */
const times = allocateCells<f64>(MAX_OPEN_FILE_ROWS);

/** The row holds until the next call. */
export function rowOf(file: File, scope: Scope): FileRow {
  for (let known = changetype<FileRow | null>(file.firstRow); known; known = known!.nextOfFile) {
    if (known.scope === scope) return known;
  }
  return addRow(file, scope);
}

function addRow(file: File, scope: Scope): FileRow {
  if (rowCount === MAX_OPEN_FILE_ROWS) capFileRows();
  const row = take<FileRow>();
  row.file = file;
  row.scope = scope;
  row.nextOfFile = changetype<FileRow | null>(file.firstRow);
  file.firstRow = changetype<usize>(row);
  files.hold(file);
  rows.set(rowCount++, row);
  return row;
}

export function capFileRows(): void {
  const busy = keepSlowest(true, MAX_FILE_ROWS);
  keepSlowest(false, min(MAX_UNREAD_FILE_ROWS, MAX_FILE_ROWS - busy));
}

/** Packs the key `files` and the scope's rows. */
export function packFiles(scope: Scope): void {
  const other = scope.otherFiles;
  let count = other ? 1 : 0;
  for (let index = 0; index < rowCount; index++) if (rows.get(index).scope === scope) count++;
  packKey(KEY_FILES);
  packArray(count);
  for (let index = 0; index < rowCount; index++) if (rows.get(index).scope === scope) packFile(rows.get(index));
  if (!other) return;
  makeRoomForRow();
  const map = beginMap();
  packKey(KEY_PATH);
  store<u8>(append(1), NIL);
  endMap(map, 1 + other.packAll(ROW_OF_OTHER_FILES));
}

export function clearFileRows(): void {
  for (let index = 0; index < rowCount; index++) {
    const file = rows.get(index).file;
    file.firstRow = 0;
    files.letGo(file);
  }
  rowCount = 0;
}

function packFile(row: FileRow): void {
  makeRoomForRow();
  const map = beginMap();
  packKey(KEY_PATH);
  if (!packAscii(row.file.name, row.file.nameLength)) host.packFileName(changetype<usize>(row.file));
  endMap(map, 1 + row.packAll(ROW_OF_FILE) + row.packShares());
}

/** Among the rows with traffic, or those without. Of equally slow ones, the older stays. Returns how many are left. */
function keepSlowest(withTraffic: bool, room: i32): i32 {
  let count = 0;
  for (let index = 0; index < rowCount; index++) {
    if (rows.get(index).hasTraffic === withTraffic) times.set(count++, rows.get(index).seconds);
  }
  if (count <= room) return count;
  const least = room > 0 ? valueAtRank(times, count, count - room) : Infinity;
  let ties = room;
  for (let index = 0; index < count; index++) if (times.get(index) > least) ties--;
  let kept = 0;
  for (let index = 0; index < rowCount; index++) {
    const row = rows.get(index);
    const seconds = row.hasTraffic === withTraffic ? row.seconds : Infinity;
    if (row.hasTraffic !== withTraffic || seconds > least || (seconds === least && ties-- > 0)) rows.set(kept++, row);
    else drop(row);
  }
  rowCount = kept;
  return room;
}

function drop(row: FileRow): void {
  const file = row.file;
  let before = changetype<FileRow>(file.firstRow);
  if (before === row) {
    file.firstRow = changetype<usize>(row.nextOfFile);
  } else {
    while (before.nextOfFile !== row) before = before.nextOfFile!;
    before.nextOfFile = row.nextOfFile;
  }
  files.letGo(file);
  row.scope.otherFilesRow().absorb(row);
  row.dropShares();
  giveBack<FileRow>(row);
}

/** The value that would be at index `rank` if the values were sorted. It reorders them. This is Hoare's selection. */
function valueAtRank(values: Cells<f64>, count: i32, rank: i32): f64 {
  for (let low = 0, high = count - 1; low < high;) {
    const pivot = values.get(rank);
    let left = low;
    let right = high;
    while (left <= right) {
      while (values.get(left) < pivot) left++;
      while (values.get(right) > pivot) right--;
      if (left > right) break;
      const value = values.get(left);
      values.set(left++, values.get(right));
      values.set(right--, value);
    }
    if (right < rank) low = left;
    if (rank < left) high = right;
  }
  return values.get(rank);
}
