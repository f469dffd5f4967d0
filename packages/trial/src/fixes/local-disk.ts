/** Runs the program on a node-local copy of a directory. The trial runs the very lines that it gives for a job script. */
import { spawnSync } from 'node:child_process';
import { dirname } from 'node:path';
import { formatBytes } from '@iofs-ts/analysis/format/units';
import { quotedForScript } from '@iofs-ts/core/text/shell-quote';
import { type ByteString, isWithin, toText } from '@iofs-ts/linux/calls';
import { readMounts } from '@iofs-ts/linux/mountinfo';
import { childrenOf, shown, statusOf } from '../files.ts';
import { freeBytes, makeTemporary, storageOf, temporaryPlaces } from '../runs/places.ts';
import type { Evidence, FixMaker } from './fix.ts';
import { resolved } from './library.ts';

const MAX_ENTRIES = 200_000;
const BLOCK_BYTES = 4096;

/** Runs `command` with "$copy" mounted over "$data". The second `unshare` gives an ordinary user's own ids back. */
function covered(command: string): string[] {
  const cover = `sh -c 'mount --bind "$1" "$2" && cd "$PWD" && shift 2 && exec "$@"' sh "$copy" "$data" \\`;
  if (process.geteuid!() === 0) return [`unshare -m ${cover}`, `  ${command}`];
  return [`unshare -rm ${cover}`, '  unshare --map-user="$(id -u)" --map-group="$(id -g)" \\', `  ${command}`];
}

/** Notes when the copy was made, and waits for the filesystem's clock to tick, so that all the program does is later. */
const NOTE_TIME = [
  'copied=$(stat -c %.9Z "$copy") || exit',
  'while [ "$(stat -c %.9Z "$copy")" = "$copied" ]; do touch "$copy" || exit; done',
];

/**
 * Only what the program has touched goes back, or a file that somebody has removed or replaced meanwhile would return.
 * `find` fails on each directory that still holds output.
 */
const COPY_BACK = [
  'find "$copy" -mindepth 1 ! -newerct "@$copied" -delete 2>/dev/null || true',
  'cp -au "$copy/." "$data" || exit',
];

/** A copy that was cut short must never go back, since its newer, shorter file would replace the whole one. */
function scriptFor(directory: string, place: string, { argv, written }: Evidence): string[] {
  const writesThere = [...written].some((path) => isWithin(path, directory));
  const body = [
    `data=${quotedForScript(directory)} status=0`,
    `copy=$(mktemp -d -p ${quotedForScript(place)}) || exit`,
    'cp -a "$data/." "$copy" || { rm -rf "$copy"; exit 1; }',
    ...(writesThere ? NOTE_TIME : []),
    ...covered(`${argv.map(quotedForScript).join(' ')} || status=$?`),
    ...(writesThere ? COPY_BACK : []),
    'chmod -R u+w "$copy"; rm -rf "$copy"',
    'exit $status',
  ];
  return ['(', ...body.map((line) => `  ${line}`), ')'];
}

/** The deepest directory that holds all the files, and that a rerun finds. */
function blamedDirectory(files: ByteString[], { roots }: Evidence): ByteString {
  const isNew = (directory: ByteString): boolean => roots.some((root) => isWithin(directory, root));
  const fits = (directory: ByteString): boolean =>
    files.every((file) => isWithin(file, directory)) &&
    !isNew(directory) &&
    Boolean(statusOf(directory)?.isDirectory());
  let directory = files[0] ?? '/';
  while (directory !== '/' && !fits(directory)) directory = dirname(directory);
  return directory;
}

/** With the first run's output in it. `Infinity` once it is over `mostBytes` or `MAX_ENTRIES`. */
function sizeOf(directory: ByteString, mostBytes: number): number {
  let [bytes, entries] = [0, 0];
  for (const pending = [directory]; pending.length > 0;) {
    const path = pending.pop()!;
    const status = statusOf(path);
    bytes += Number(status?.size ?? 0) + BLOCK_BYTES;
    if (bytes > mostBytes || ++entries > MAX_ENTRIES) return Infinity;
    if (status?.isDirectory()) for (const child of childrenOf(path)) pending.push(child);
  }
  return bytes;
}

function objectionTo(directory: ByteString, { changed, journal, state }: Evidence): string | undefined {
  const name = shown(directory);
  if (storageOf(directory) === 'memory') return `${name} is in memory already`;
  if (journal.programs.includes('srun')) return 'the tasks of srun would not see the local copy';
  const inside = readMounts().find(({ mountPoint }) => isWithin(dirname(mountPoint), toText(directory)));
  if (inside) return `the files are spread over ${name}, which holds other filesystems`;
  if (state.temporary.some((own) => isWithin(own, directory))) return `${name} holds the trial's own files`;
  const linked = [...journal.linked].find((path) => isWithin(path, directory) && journal.oldFiles.has(path));
  if (linked) return `the program makes a hard link to ${shown(linked)}, which copying back would replace`;
  const removed = changed.find((path) => isWithin(path, directory) && !statusOf(path));
  return removed && `the program removes ${shown(removed)}, and copying back removes nothing`;
}

function coverProblem(copy: ByteString): string | undefined {
  const script = `copy=$1 data=$1\n${covered('true').join('\n')}`;
  const { status, stderr } = spawnSync('sh', ['-c', script, 'sh', toText(copy)], { encoding: 'utf8', timeout: 30_000 });
  return status === 0 ? undefined : `it needs user namespaces and util-linux 2.36 (${stderr.trim().split('\n')[0]})`;
}

export const localDisk: FixMaker = (finding, evidence) => {
  if (finding.files.length === 0) return undefined;
  const directory = blamedDirectory(finding.files.map(resolved), evidence);
  const objection = objectionTo(directory, evidence);
  if (objection) return objection;
  // From a local disk, only memory is a step up.
  const wanted = storageOf(directory) === 'disk' ? ['memory'] : ['disk', 'memory'];
  const places = temporaryPlaces('disk').filter(
    (each) => wanted.includes(storageOf(each)) && !isWithin(each, directory),
  );
  const room = Math.max(0, ...places.map(freeBytes)) / 2;
  let bytes: number;
  try {
    bytes = sizeOf(directory, room);
  } catch {
    return `not all of ${shown(directory)} can be read`;
  }
  const place = places.find((each) => bytes <= freeBytes(each) / 2);
  if (place === undefined) {
    return `${shown(directory)} has over ${formatBytes(room)}, half the room on this node, or over 200,000 files`;
  }
  const copies = makeTemporary(evidence.state, place, 'copy');
  return (
    coverProblem(copies) ?? {
      label: storageOf(place) === 'memory' ? 'work in memory' : 'work on local disk',
      files: [toText(directory)],
      plan: { namespaces: ['any'] },
      argv: ['sh', '-c', scriptFor(directory, copies, evidence).join('\n')],
      advice: `To work on a copy in ${toText(place)}, put these lines in the command's place, in a job of one node:`,
      lines: scriptFor(directory, place, evidence).map(toText),
    }
  );
};
