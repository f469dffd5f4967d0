/**
 * Reads the stack that the probe writes after some calls. Each field ends with a NUL, and numbers are hexadecimal.
 *
 * | field | holds |
 * |---|---|
 * | `O` `BUILD-ID PATH` | the object of the native frames that follow |
 * | `N` `OFFSET` | a native frame |
 * | `F` `PATH` | the file of the Python frames that follow |
 * | `P` `LINE FUNCTION` | a Python frame |
 */
import { normalize } from 'node:path';
import { type ByteString, toText } from '@iofs-ts/linux/calls';

/** Most samples are like an earlier one, so the keys tell them apart, and their texts are read only if need be. */
export interface Sample {
  stackKey: number;
  readStack(): ByteString;
  /** 0 for a file that has no name. */
  fileKey: number;
  readPath(): string | null;
  /** Of the call's record. */
  kind: number;
  /** How many calls it stands for. */
  weight: number;
  result: number;
  seconds: number;
  /** It is a read or write that did not go on from the last one. */
  jumped: boolean;
}

export interface NativeFrame {
  object: string;
  buildId: string;
  offset: number;
}

export interface PythonFrame {
  file: string;
  line: number;
  function: string;
}

const FIELD = /^([ONFP])(?:(?<=[OP])([0-9a-f]*) )?(.*)$/s;

/** Innermost first: Python's frames come after the native ones that they called. */
export function parseStack(stack: ByteString): { native: NativeFrame[]; python: PythonFrame[] } {
  const [native, python]: [NativeFrame[], PythonFrame[]] = [[], []];
  let [path, buildId] = ['', ''];
  // What follows the last NUL was cut off.
  for (const field of stack.split('\0').slice(0, -1)) {
    const [, kind, digits = '', rest = ''] = FIELD.exec(toText(field)) ?? [];
    const number = parseInt(kind === 'N' ? rest : digits, 16);
    if (kind === 'O' || kind === 'F') [path, buildId] = [normalize(rest), digits];
    else if (!kind || !Number.isSafeInteger(number) || number < 0) break;
    else if (kind === 'N') native.push({ object: path, buildId, offset: number });
    else python.push({ file: path, line: number, function: rest });
  }
  return { native, python };
}
