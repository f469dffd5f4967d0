/** Starts the module, and moves bytes and names in and out of its memory. */
import { readFileSync } from 'node:fs';
import { builtFile } from '@iofs-ts/core/installation';
import { bytesToText } from '@iofs-ts/core/text/printable';
import type { ByteString } from '@iofs-ts/linux/calls';
import { Resource, roomUnder } from '@iofs-ts/linux/limits';
import type * as Host from './assembly/host.ts';
import type * as Reader from './assembly/probe/reader.ts';
import type { Address, Exports } from './exports.ts';
import { CAPS } from './limits.ts';

declare global {
  /** AssemblyScript's names for numbers, so that the two files of imports can serve as types here. */
  type i32 = number;
  type f64 = number;
  type usize = number;
  type bool = boolean;
}

/** Node's types lack WebAssembly. */
declare const WebAssembly: {
  Module: { new (bytes: Uint8Array): object; imports(module: object): { module: string; name: string }[] };
  Memory: new (pages: { initial: number; maximum: number }) => { buffer: ArrayBuffer };
  Instance: new (module: object, imports: object) => { exports: Exports };
};

export type CountingHost = typeof Host;
export type ProbeReader = typeof Reader;

const PAGE_BYTES = 65_536;
const FIRST_PAGES = 48;
/** The caps on its tables keep it far below this, which turns a leak into a restart of the worker. */
const MAX_BYTES = 512 * 1024 * 1024;
const LEAST_BYTES = 32 * 1024 * 1024;
/** The addresses are reserved at once, so under `ulimit -v` it takes no more than this part of those that are left. */
const SHARE_OF_ROOM = 1 / 8;

let compiled: object | undefined;

export class Counting {
  readonly exports: Exports;
  /** The preload engine sets it before it reads a ring. */
  reader: ProbeReader | undefined;
  readonly #memory: { buffer: ArrayBuffer };
  readonly #scratch: Address;
  #bytes: Buffer = Buffer.alloc(0);

  constructor(host: CountingHost) {
    compiled ??= new WebAssembly.Module(readFileSync(builtFile('counting.wasm')));
    const bytes = Math.min(MAX_BYTES, Math.max(LEAST_BYTES, roomUnder(Resource.addressSpace) * SHARE_OF_ROOM));
    this.#memory = new WebAssembly.Memory({ initial: FIRST_PAGES, maximum: Math.floor(bytes / PAGE_BYTES) });
    const reader: Record<string, unknown> = {};
    for (const { module, name } of WebAssembly.Module.imports(compiled)) {
      if (module !== 'reader') continue;
      reader[name] = (...values: never[]) => Reflect.apply(this.reader![name as keyof ProbeReader], undefined, values);
    }
    this.exports = new WebAssembly.Instance(compiled, { env: { memory: this.#memory }, host, reader }).exports;
    this.exports.seedNames(Math.random());
    this.#scratch = this.exports.scratchStart();
  }

  /** All of its memory. Any call of the module may make it grow, which empties this view. */
  get bytes(): Buffer {
    return this.#bytes.length > 0 ? this.#bytes : (this.#bytes = Buffer.from(this.#memory.buffer));
  }

  read(start: Address, length: number): ByteString {
    return this.bytes.toString('latin1', start, start + length);
  }

  /** Returns its length. */
  writeScratch(name: ByteString): number {
    return this.bytes.write(name, this.#scratch, CAPS.SCRATCH_BYTES, 'latin1');
  }

  /** The absolute name, as a batch has it. */
  textOf(file: Address): string {
    const start = this.exports.nameOf(file);
    return bytesToText(this.bytes.subarray(start, start + this.exports.nameLengthOf(file)));
  }
}
