/** What a program or library holds that could name its code. Offsets are those of a little-endian ELF64 file. */
import { closeSync, constants, fstatSync, openSync, readSync } from 'node:fs';

export interface ElfContents {
  buildId: string;
  /** It has line numbers, or names a separate debug file that may have them. */
  mayHaveLines: boolean;
  /** It has the names of all its functions, and not only of those that it exports. */
  hasSymbols: boolean;
}

const MAGIC = '\x7fELF\x02\x01';
const HEADER = { sections: 0x28, sectionCount: 0x3c, namesIndex: 0x3e, bytes: 64 };
const SECTION = { name: 0, offset: 24, size: 32, bytes: 64 };
/** After a note's three lengths and its owner, `GNU`. */
const NOTE = { valueLength: 4, value: 16 };
const MAX_READ_BYTES = 4 * 1024 * 1024;

function contentsOf(descriptor: number): ElfContents | undefined {
  const read = (position: bigint, length: number): Buffer => {
    const bytes = Buffer.alloc(Math.min(length, MAX_READ_BYTES));
    return bytes.subarray(0, readSync(descriptor, bytes, 0, bytes.length, position));
  };
  const header = read(0n, HEADER.bytes);
  if (header.toString('latin1', 0, MAGIC.length) !== MAGIC) return undefined;
  const count = header.readUInt16LE(HEADER.sectionCount);
  const table = read(header.readBigUInt64LE(HEADER.sections), count * SECTION.bytes);
  const section = (index: number): Buffer => {
    const at = index * SECTION.bytes;
    return read(table.readBigUInt64LE(at + SECTION.offset), Number(table.readBigUInt64LE(at + SECTION.size)));
  };
  const text = section(header.readUInt16LE(HEADER.namesIndex));
  const names = Array.from({ length: count }, (_, index) => {
    const start = table.readUInt32LE(index * SECTION.bytes + SECTION.name);
    return text.toString('latin1', start, text.indexOf(0, start));
  });
  const note = names.includes('.note.gnu.build-id') ? section(names.indexOf('.note.gnu.build-id')) : undefined;
  return {
    buildId: note?.toString('hex', NOTE.value, NOTE.value + note.readUInt32LE(NOTE.valueLength)) ?? '',
    mayHaveLines: ['.debug_line', '.zdebug_line', '.gnu_debuglink'].some((name) => names.includes(name)),
    hasSymbols: names.includes('.symtab'),
  };
}

/** Nothing, if the file is gone or is not a 64-bit ELF file. */
export function readElf(path: string): ElfContents | undefined {
  let descriptor: number | undefined;
  try {
    descriptor = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
    return fstatSync(descriptor).isFile() ? contentsOf(descriptor) : undefined;
  } catch {
    return undefined;
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}
