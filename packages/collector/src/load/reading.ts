/** Reduces a batch to the load that each of its jobs put on each filesystem. It runs for every batch, so it is lean. */
import { type Batch, DIRECTIONS, type FileRow, type Scope } from '@iofs-ts/core/batch';
import { type Filesystem, filesystemHolding } from '@iofs-ts/core/filesystems';
import { GROUP_OF, type OperationName } from '@iofs-ts/core/operations';
import { arrayTaskIn } from '../jobs/parts.ts';
import { addFigures, FIGURE_NAMES, type LoadFigures, noFigures } from './figures.ts';

/** The type of a watched directory whose agent is too old to name its filesystem. */
export const UNKNOWN_TYPE = 'unknown';

export interface LoadPart {
  user: string;
  job: string | undefined;
  arrayTask: string | undefined;
  filesystem: Filesystem;
  figures: LoadFigures;
}

/** What is needed of a batch, so that the decoded one can be freed while its request waits for the disk. */
export interface LoadReading extends Pick<Batch, 'agent' | 'sequence' | 'startMs' | 'endMs'> {
  closing: boolean;
  parts: LoadPart[];
  payload: Buffer;
}

function addCalls(figures: LoadFigures, name: OperationName, count: number, seconds: number): void {
  const group = GROUP_OF[name];
  if (group === 'metadata') {
    figures.metadataCalls += count;
    figures.metadataSeconds += seconds;
  } else if (group !== 'lock') {
    figures.dataCalls += count;
    figures.dataSeconds += seconds;
  }
}

function totalOf({ operations }: Scope): LoadFigures {
  const figures = noFigures();
  for (const key in operations) {
    const { count, seconds } = operations[key as OperationName]!;
    addCalls(figures, key as OperationName, count, seconds);
  }
  // A copy both reads and writes its bytes.
  figures.bytes = (operations.read?.bytes ?? 0) + (operations.write?.bytes ?? 0) + 2 * (operations.copy?.bytes ?? 0);
  return figures;
}

function addFile(figures: LoadFigures, { read, write, calls, copiedBytes = 0 }: Partial<FileRow>): LoadFigures {
  if (read) addCalls(figures, 'read', read.count, read.seconds);
  if (write) addCalls(figures, 'write', write.count, write.seconds);
  figures.bytes += (read?.bytes ?? 0) + (write?.bytes ?? 0) + 2 * copiedBytes;
  for (const key in calls) {
    const totals = calls[key as OperationName]!;
    addCalls(figures, key as OperationName, totals[0], totals[1]);
  }
  return figures;
}

function hasTraffic({ read, write }: FileRow): boolean {
  return read !== undefined || write !== undefined;
}

/** How many files of each group had calls of a kind, or how many it has at all if none of any group had. */
function filesWith(groups: FileRow[][], isLike: (file: FileRow) => boolean): number[] {
  const counts = groups.map((files) => files.reduce((count, file) => count + Number(isLike(file)), 0));
  return counts.some((count) => count > 0) ? counts : groups.map(({ length }) => length);
}

/**
 * An "other" row holds a great many files with few calls each. So each kind of its calls is divided by how many of the
 * named files had that kind. Divided by their calls, a walk over /scratch would be put down to one busy file in /home.
 */
function divideUnnamed(other: FileRow, groups: FileRow[][], shares: LoadFigures[]): void {
  const divide = (piece: Partial<FileRow>, hasKind: (file: FileRow) => boolean): void => {
    // The files that were neither read nor written have a lower cap, and are often the only ones past theirs.
    const counts = filesWith(groups, (file) => hasKind(file) && (hasTraffic(other) || !hasTraffic(file)));
    const [figures, all] = [addFile(noFigures(), piece), counts.reduce((sum, count) => sum + count)];
    shares.forEach((share, at) => addFigures(share, figures, counts[at]! / all));
  };
  for (const kind of DIRECTIONS) if (other[kind]) divide({ [kind]: other[kind] }, (file) => file[kind] !== undefined);
  for (const name of Object.keys(other.calls ?? {}) as OperationName[]) {
    const piece = { calls: { [name]: other.calls![name] }, copiedBytes: name === 'copy' ? other.copiedBytes : 0 };
    divide(piece, ({ calls }) => calls?.[name] !== undefined);
  }
}

/** The rows of an older agent lack some figures, such as copied bytes. The scope's totals have them all. */
function scaleTo(total: LoadFigures, shares: LoadFigures[]): void {
  const calls = shares.map(({ metadataCalls, dataCalls }) => metadataCalls + dataCalls || 1);
  for (const name of FIGURE_NAMES) {
    const weights = shares.some((share) => share[name] > 0) ? shares.map((share) => share[name]) : calls;
    const whole = weights.reduce((sum, weight) => sum + weight);
    shares.forEach((share, at) => (share[name] = (total[name] * weights[at]!) / whole));
  }
}

/** The filesystem of each of a scope's files. A watched directory may hold several, as `/` does. */
function filesByFilesystem({ mount, files }: Scope, filesystems: Filesystem[]): Map<Filesystem, FileRow[]> {
  const holder = filesystemHolding(mount, filesystems);
  const prefix = mount === '/' ? mount : `${mount}/`;
  const inner = filesystems.filter((each) => each !== holder && each.mountPoint.startsWith(prefix));
  const outer = holder ?? inner[0] ?? { mountPoint: mount, type: UNKNOWN_TYPE, network: false, memory: false };
  const found = new Map<Filesystem, FileRow[]>();
  for (const file of inner.some((each) => each !== outer) ? files : []) {
    if (file.path === null) continue;
    const filesystem = filesystemHolding(file.path, inner) ?? outer;
    if (!found.get(filesystem)?.push(file)) found.set(filesystem, [file]);
  }
  return found.size > 0 ? found : found.set(outer, []);
}

function addParts(parts: LoadPart[], scope: Scope, filesystems: Filesystem[]): void {
  const { user, job } = scope;
  const total = totalOf(scope);
  if (total.metadataCalls + total.dataCalls === 0) return;
  const groups = filesByFilesystem(scope, filesystems);
  const shares: LoadFigures[] = [];
  for (const [filesystem, files] of groups) {
    const figures = groups.size === 1 ? total : files.reduce(addFile, noFigures());
    shares.push(figures);
    parts.push({ user, job, arrayTask: arrayTaskIn(scope), filesystem, figures });
  }
  if (groups.size === 1) return;
  for (const file of scope.files) if (file.path === null) divideUnnamed(file, [...groups.values()], shares);
  scaleTo(total, shares);
}

export function readingOf(batch: Batch, payload: Buffer): LoadReading {
  const { agent, sequence, startMs, endMs, scopes, filesystems = [] } = batch;
  const parts: LoadPart[] = [];
  for (const scope of scopes) addParts(parts, scope, filesystems);
  return { agent, sequence, startMs, endMs, closing: batch.closing !== undefined, parts, payload };
}
