/** A file of whole records, written in the background. It outlasts a full disk, and can be bounded in size. */
import * as fs from 'node:fs';
import { extname } from 'node:path';
import { promisify } from 'node:util';
import { describeError, errorCode } from '../errors.ts';
import { freeNow } from '../free.ts';
import {
  CREATE_FLAGS,
  createPrivateFile,
  type FileKind,
  PRIVATE_MODE,
  type PrivateFile,
  releaseReplaced,
  removePrivateFile,
} from './private-file.ts';
import { guardOutputs } from '../output/guard.ts';

const close = promisify(fs.close);
const ftruncate = promisify(fs.ftruncate);
const open = promisify(fs.open);
const rename = promisify(fs.rename);
const write = promisify(fs.write);

/** How much waits in memory for a disk that is full or slow. */
const MAX_BACKLOG_BYTES = 16 * 1024 * 1024;

export interface AppendOptions {
  overwrite?: boolean;
  /** About the most that the file and its previous part hold together. 0 or none: no bound. */
  maxBytes?: number;
}

export interface Unwritten {
  /** Batches or rows, as the callers of `append` counted them. */
  count: number;
  cause: string;
}

interface PendingRecord {
  bytes: Buffer;
  count: number;
  startsPart: boolean;
}

/** Where a bounded file's older half goes: `job.iofs` becomes `job.previous.iofs`. */
function previousPart(path: string): string {
  const extension = extname(path);
  return `${path.slice(0, path.length - extension.length)}.previous${extension}`;
}

export class AppendFile {
  readonly path: string;
  /** Called when writing starts to fail, with the cause, and when it works again, without. */
  onTrouble: (cause: string | undefined) => void = () => {};
  /** A file that is kept or discarded with this one. */
  companion: AppendFile | undefined;
  readonly #file: PrivateFile;
  readonly #header: Buffer;
  readonly #partBytes: number;
  readonly #backlog: PendingRecord[] = [];
  #backlogBytes = 0;
  /** The end of the last whole record, and where the part will end once the backlog is written. */
  #size: number;
  #plannedSize: number;
  #writing: Promise<void> | undefined;
  #failing = false;
  #discarded = false;
  readonly #lost: Unwritten = { count: 0, cause: 'its disk was too slow' };

  constructor(path: string, kind: FileKind, options: AppendOptions) {
    this.path = path;
    if (options.maxBytes) guardOutputs([{ kind: kind.what, path: previousPart(path), flag: kind.flag }]);
    this.#file = createPrivateFile(path, kind, options.overwrite ?? false);
    this.#header = kind.header;
    this.#size = this.#plannedSize = kind.header.length;
    this.#partBytes = options.maxBytes && this.#file.place ? options.maxBytes / 2 : Infinity;
  }

  /** Whether the next record will be the first of a new part. */
  get partIsFull(): boolean {
    return this.#plannedSize >= this.#partBytes;
  }

  /** Whether `path` is another name for this file. */
  isAt(path: string): boolean {
    if (!this.#file.place || !fs.existsSync(path)) return false;
    const [other, own] = [fs.statSync(path), fs.fstatSync(this.#file.fd)];
    return other.dev === own.dev && other.ino === own.ino;
  }

  /** Queues `bytes`, and frees them once written. Returns false if the queue is full, which `last` overrides. */
  append(bytes: Buffer, count: number, last = false): boolean {
    const accepted = last || this.#backlogBytes < MAX_BACKLOG_BYTES;
    if (accepted) {
      const startsPart = this.partIsFull;
      this.#plannedSize = (startsPart ? this.#header.length : this.#plannedSize) + bytes.length;
      this.#backlog.push({ bytes, count, startsPart });
      this.#backlogBytes += bytes.length;
    } else {
      this.#lost.count += count;
    }
    this.retry();
    return accepted;
  }

  /** Tries again to write what is waiting. */
  retry(): void {
    if (this.#backlog.length > 0 && !this.#discarded) this.#writing ??= this.#writeBacklog();
  }

  /** Returns what never reached the file, if anything. */
  async close(): Promise<Unwritten | undefined> {
    releaseReplaced(this.#file);
    await this.#writing;
    this.retry();
    await this.#writing;
    const count = this.#backlog.reduce((sum, entry) => sum + entry.count, this.#lost.count);
    if (this.#file.place) fs.closeSync(this.#file.place.directoryFd);
    try {
      await close(this.#file.fd);
    } catch (error) {
      // A network filesystem may report only now that it could not store some of it.
      return { count: Math.max(1, count), cause: describeError(error) };
    }
    return count > 0 ? { count, cause: this.#lost.cause } : undefined;
  }

  /** Call it once the command has started: the file that this one replaced is given up. */
  keep(): void {
    releaseReplaced(this.#file);
    this.companion?.keep();
  }

  /** Call it if the command did not start: removes the file, and puts back the one that it replaced. */
  discard(): void {
    if (this.#discarded) return;
    this.#discarded = true;
    this.#backlog.length = 0;
    removePrivateFile(this.#file);
    this.companion?.discard();
  }

  async #writeBacklog(): Promise<void> {
    try {
      for (let entry = this.#backlog[0]; entry; entry = this.#backlog[0]) {
        if (entry.startsPart) await this.#startPart();
        entry.startsPart = false;
        await this.#write(this.#size === 0 ? Buffer.concat([this.#header, entry.bytes]) : entry.bytes);
        this.#backlog.shift();
        this.#backlogBytes -= entry.bytes.length;
        freeNow(entry.bytes);
      }
      if (this.#failing) this.onTrouble(undefined);
      this.#failing = false;
    } catch (error) {
      this.#lost.cause = describeError(error);
      // If even this fails, the next try writes the same bytes over the torn ones.
      await ftruncate(this.#file.fd, this.#size).catch(() => {});
      if (!this.#failing) this.onTrouble(this.#lost.cause);
      this.#failing = true;
    } finally {
      this.#writing = undefined;
    }
  }

  async #write(bytes: Buffer): Promise<void> {
    const { fd, place } = this.#file;
    for (let done = 0; done < bytes.length;) {
      done += (await write(fd, bytes, done, bytes.length - done, place ? this.#size + done : null)).bytesWritten;
    }
    this.#size += bytes.length;
  }

  async #startPart(): Promise<void> {
    const { path } = this.#file.place!;
    // The file is missing if somebody removed it, or an earlier try got this far.
    await rename(path, previousPart(path)).catch((error: unknown) => {
      if (errorCode(error) !== 'ENOENT') throw error;
    });
    const old = this.#file.fd;
    this.#file.fd = await open(path, CREATE_FLAGS, PRIVATE_MODE);
    this.#size = 0;
    await close(old).catch(() => {});
  }
}
