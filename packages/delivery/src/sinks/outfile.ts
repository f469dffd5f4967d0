/** The line protocol in a local file. At half its limit the file becomes `<name>.1`, which replaces the one before. */
import { constants } from 'node:fs';
import { open, rename, type FileHandle } from 'node:fs/promises';
import { dirname } from 'node:path';
import { makeDirectories } from '@iofs-ts/core/directories';
import { describeError, errorCode } from '@iofs-ts/core/errors';
import { toLines } from '../points/line-protocol.ts';
import { decodeWithoutRows } from '../points/decode-totals.ts';
import { SinkError, type SharedSinkOptions, type Sink } from './sink.ts';

const { O_APPEND, O_CREAT, O_NOFOLLOW, O_NONBLOCK, O_WRONLY } = constants;
/** Links that the kernel makes. They are safe to follow, and not ours to rename. */
const STREAM = /^\/dev\/(stdout|stderr|fd\/\d+)$/;

export class OutfileSink implements Sink<Buffer> {
  readonly kind = 'outfile';
  readonly name: string;
  readonly destinations: string[];
  readonly #path: string;
  readonly #partBytes: number;
  readonly #tags: Record<string, string>;

  constructor(path: string, { outfileBytes, tags }: Pick<SharedSinkOptions, 'outfileBytes' | 'tags'>) {
    this.name = `outfile ${path}`;
    this.destinations = [this.name];
    this.#path = path;
    this.#partBytes = outfileBytes / 2;
    this.#tags = tags;
  }

  prepare(payload: Buffer): Buffer[] {
    return toLines(decodeWithoutRows(payload), this.#tags);
  }

  async send(lines: Buffer[]): Promise<void> {
    const bytes = Buffer.concat(lines);
    if (bytes.length > this.#partBytes) throw new SinkError('split', 'a line is longer than --max-outfile-size allows');
    try {
      if (await this.#append(bytes, this.#partBytes)) return;
      await rename(this.#path, `${this.#path}.1`);
      await this.#append(bytes, Infinity);
    } catch (error) {
      const linked = errorCode(error) === 'ELOOP';
      throw new SinkError('hold', linked ? 'it is a symbolic link; name the file itself' : describeError(error));
    }
  }

  close(): Promise<void> {
    return Promise.resolve();
  }

  /** Opened for every write, so that several agents can share the file and anybody can rotate it. */
  async #open(): Promise<FileHandle> {
    // In a directory such as /tmp, somebody else may have put a link or a FIFO there first.
    const flags = O_WRONLY | O_APPEND | O_CREAT | (STREAM.test(this.#path) ? 0 : O_NOFOLLOW | O_NONBLOCK);
    try {
      return await open(this.#path, flags, 0o600);
    } catch (error) {
      if (errorCode(error) !== 'ENOENT') throw error;
      await makeDirectories(dirname(this.#path), 0o700);
      return open(this.#path, flags, 0o600);
    }
  }

  /** Returns false, having written nothing, if the file would grow past `limit`. */
  async #append(bytes: Buffer, limit: number): Promise<boolean> {
    const file = await this.#open();
    try {
      const stats = await file.stat();
      if (stats.isFile() && !STREAM.test(this.#path) && stats.size + bytes.length > limit) return false;
      try {
        for (let done = 0; done < bytes.length;) done += (await file.write(bytes, done)).bytesWritten;
      } catch (error) {
        // Half a line would spoil the line after it too.
        if (stats.isFile()) await file.truncate(stats.size);
        throw error;
      }
      return true;
    } finally {
      await file.close();
    }
  }
}
