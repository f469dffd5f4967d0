/** Finds out what a command does that its engine cannot see: from its inherited descriptors, open files and arguments. */
import { constants, fstatSync, type Stats } from 'node:fs';
import { realpath, stat } from 'node:fs/promises';
import { dirname } from 'node:path';
import { mayBeData } from '@iofs-ts/core/data-paths';
import { type Unwatched, type UnwatchedPlace, weightiestPlaces } from '@iofs-ts/core/unwatched';
import { type ByteString, toText } from '@iofs-ts/linux/calls';
import type { Child } from '@iofs-ts/linux/processes';
import { happensWithin } from '../../process/ending.ts';
import type { Placement } from '../../view/placement.ts';
import { isInAny, pathsAmong } from './data-paths.ts';
import {
  describeDescriptor,
  type OpenDescriptor,
  pathOfDescriptor,
  ProcessTree,
  type ProcessVisitor,
} from './open-files.ts';

/** Scans come often while a run is young, and never take more than a small share of a core. */
const FIRST_PAUSE_MS = 40;
const LONGEST_PAUSE_MS = 5000;
const PAUSE_PER_AGE = 0.25;
const PAUSE_PER_COST = 100;
const MOST_ARGUMENTS = 64;
const MOST_FILES = 64;
const FILES_PER_DIRECTORY = 4;
/** A hung file server must not keep the job from ending. */
const PATIENCE_MS = 3000;
const EXECUTABLE = constants.S_IXUSR | constants.S_IXGRP | constants.S_IXOTH;

export interface ScannerOptions {
  launcher: Unwatched['launcher'];
  placement: Placement;
  /** The descriptors that the command inherits. */
  fds: number[];
  /** The command's arguments, without its name. */
  words: ByteString[];
}

interface InheritedFile extends OpenDescriptor {
  fd: number;
  sizeBytes: number;
}

function inheritedFile(fd: number): InheritedFile[] {
  try {
    const stats = fstatSync(fd);
    if (!stats.isFile()) return [];
    return [{ ...describeDescriptor(process.pid, fd, pathOfDescriptor(process.pid, fd)), fd, sizeBytes: stats.size }];
  } catch {
    return [];
  }
}

function statOf(path: string): Promise<Stats | undefined> {
  return stat(path).catch(() => undefined);
}

/** Create the scanner before the command starts, since it notes the offsets and sizes of the inherited files. */
export class OpenFileScanner {
  readonly #options: ScannerOptions;
  readonly #sources: string[];
  /** The watched directories, by the paths under which the command sees them. */
  readonly #views: string[];
  readonly #inherited: InheritedFile[];
  readonly #open = new Map<string, OpenDescriptor & { firstOffset: number }>();
  #transfers: Unwatched['all'];
  #timer: NodeJS.Timeout | undefined;

  constructor(options: ScannerOptions) {
    const { placement, fds } = options;
    this.#options = options;
    this.#sources = placement.mounts.map(({ source }) => toText(source));
    this.#views = placement.mounts.map(({ point }) => toText(point));
    // The probe sees a redirection like any other file.
    this.#inherited = placement.injection ? [] : fds.flatMap(inheritedFile);
  }

  /** Call it once `child` is the command. `visit` is shown each process that a scan comes by. */
  follow(child: Child, visit?: ProcessVisitor): void {
    const tree = new ProcessTree(child.pid, visit);
    const startedMs = performance.now();
    const scan = (): void => {
      const beforeMs = performance.now();
      for (const file of tree.openFiles((path) => this.#isUnwatched(path))) this.#note(file);
      const byAge = FIRST_PAUSE_MS + PAUSE_PER_AGE * (beforeMs - startedMs);
      const byCost = PAUSE_PER_COST * (performance.now() - beforeMs);
      this.#timer = setTimeout(scan, Math.min(LONGEST_PAUSE_MS, Math.max(byAge, byCost))).unref();
    };
    this.#timer = setTimeout(scan, FIRST_PAUSE_MS).unref();
    void child.ended.then(({ transfers }) => {
      clearTimeout(this.#timer);
      this.#transfers = transfers;
    });
  }

  /** What the scans have found. Call it once the command has ended. It never rejects. */
  async finish(): Promise<Unwatched> {
    const {
      launcher,
      placement: { injection },
    } = this.#options;
    const words = injection ? [] : this.#options.words;
    const places: UnwatchedPlace[] = [];
    const searches = [
      ...this.#inherited.map((file) => this.#inheritedPlace(file)),
      ...[...this.#open.values()].map((file) => this.#openPlace(file)),
      ...pathsAmong(words.map(toText), MOST_ARGUMENTS).map((word) => this.#namedPlace(word)),
    ];
    const keep = (place: UnwatchedPlace | undefined): unknown => place && places.push(place);
    await happensWithin(Promise.allSettled(searches.map((search) => search.then(keep))), PATIENCE_MS);
    return { launcher, all: this.#transfers, places: weightiestPlaces(places) };
  }

  #isUnwatched(path: string): boolean {
    // The probe itself reports other directories. In the watched ones, a program's raw system calls can bypass it.
    if (this.#options.placement.injection) return mayBeData(path) && isInAny(path, this.#sources);
    const isData = mayBeData(path) && !isInAny(path, this.#views);
    return isData && !this.#inherited.some((file) => file.path === path);
  }

  #note(file: OpenDescriptor): void {
    if (file.isDirectory) return;
    const known = this.#open.get(file.path);
    if (known) {
      known.offset = Math.max(known.offset, file.offset);
    } else if (this.#open.size < MOST_FILES) {
      const siblings = [...this.#open.keys()].filter((path) => dirname(path) === dirname(file.path));
      const firstOffset = file.isAppending ? file.offset : 0;
      if (siblings.length < FILES_PER_DIRECTORY) this.#open.set(file.path, { ...file, firstOffset });
    }
  }

  async #inheritedPlace({ path, fd, offset, sizeBytes, ...file }: InheritedFile): Promise<UnwatchedPlace | undefined> {
    const direction = file.direction ?? (fd === 0 ? 'read' : 'write');
    const place = { path, how: 'inherited', directory: dirname(path), direction, fd } as const;
    if (direction === 'read') return { ...place, movedBytes: 0, sizeBytes: Math.max(0, sizeBytes - offset) };
    const size = (await statOf(path))?.size ?? 0;
    return size > sizeBytes ? { ...place, movedBytes: size - sizeBytes, sizeBytes: size } : undefined;
  }

  async #openPlace(file: OpenDescriptor & { firstOffset: number }): Promise<UnwatchedPlace | undefined> {
    const { path, direction } = file;
    const stats = await statOf(path);
    if (stats ? !stats.isFile() : file.offset === 0) return undefined;
    const movedBytes = file.offset - file.firstOffset;
    // Neither a log's earlier lines nor a file that is only mapped says how much was moved.
    const sizeBytes = file.isAppending || (file.offset === 0 && path.startsWith('/dev/shm/')) ? 0 : (stats?.size ?? 0);
    const how = !isInAny(path, this.#sources) ? 'open' : this.#options.placement.injection ? 'raw' : 'bypass';
    // The calls on a file that has been renamed are counted under its new name.
    if (how === 'raw' && (!stats || sizeBytes === 0)) return undefined;
    return { path, how, directory: dirname(path), direction, movedBytes, sizeBytes };
  }

  async #namedPlace(word: string): Promise<UnwatchedPlace | undefined> {
    const path = await realpath(word);
    const isBypass =
      this.#options.placement.whyElsewhere !== undefined && word.startsWith('/') && isInAny(path, this.#sources);
    if (!this.#isUnwatched(path) || (isInAny(path, this.#sources) && !isBypass)) return undefined;
    const stats = await stat(path);
    const place = { path, how: isBypass ? 'bypass' : 'argument', movedBytes: 0 } as const;
    if (stats.isDirectory()) return { ...place, directory: path, sizeBytes: 0 };
    const isData = stats.isFile() && (stats.mode & EXECUTABLE) === 0;
    return isData ? { ...place, directory: dirname(path), sizeBytes: stats.size } : undefined;
  }
}
