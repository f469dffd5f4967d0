import { Request } from '../fuse/request.ts';
import { InHeader, TransferIn } from '../fuse/protocol.ts';
import { getInt64, Memory } from '@iofs-ts/linux/ffi';
import { FileInfo, Locals, memcpy } from './binding.ts';
import { type LibfuseThread, LibfuseThreads } from './threads.ts';

/** The header and the fixed arguments of any request. Names and data come through the addon. */
const REQUEST_BYTES = 128;

/** The callback being served. libfuse may turn one request of the kernel into several callbacks. */
export class CallbackCall {
  /** A copy of the start of the kernel's request. */
  readonly request = new Request();
  thread!: LibfuseThread;
  readonly #threads = new LibfuseThreads();
  readonly #fileInfo = new Memory(FileInfo.bytes);

  begin(locals: Buffer): void {
    this.thread = this.#threads.of(locals);
    memcpy(this.request.address(-InHeader.bytes), this.thread.requestBuffer, REQUEST_BYTES);
  }

  /** Throws unless the request is the read or write that libfuse has told the addon of. */
  expectTransfer(opcode: number): void {
    const { request, thread } = this;
    const agrees =
      request.opcode === opcode &&
      request.int64(TransferIn.offset) === getInt64(thread.locals, Locals.offset) &&
      request.int32(TransferIn.size) === getInt64(thread.locals, Locals.length);
    if (!agrees) throw new Error(`a read or write callback came with another request, of opcode ${request.opcode}`);
  }

  /** An address among the callback's arguments: see `Locals`. */
  pointer(field: number): number {
    return Number(getInt64(this.thread.locals, field));
  }

  /** The agent's descriptor, in a callback about an open file or directory. */
  get file(): number {
    memcpy(this.#fileInfo.address, this.pointer(Locals.fileInfo), FileInfo.bytes);
    return this.#fileInfo.view.getInt32(FileInfo.handle, true);
  }

  /** Answers a callback that opens something. */
  setFile(fd: number, bits: number): void {
    const { address, view } = this.#fileInfo;
    view.setInt32(FileInfo.bits, bits, true);
    view.setInt32(FileInfo.handle, fd, true);
    view.setInt32(FileInfo.handle + 4, 0, true);
    memcpy(this.pointer(Locals.fileInfo) + FileInfo.bits, address + FileInfo.bits, FileInfo.bytes - FileInfo.bits);
  }
}
