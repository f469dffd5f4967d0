/**
 * Reads a stack sample, which the probe writes after some calls. Each field ends with a NUL, and numbers are hexadecimal.
 *
 * | field | holds |
 * |---|---|
 * | `WEIGHT RESULT NANOSECONDS` | the call: always the first field |
 * | `O` `BUILD-ID PATH` | the object of the native frames that follow |
 * | `N` `OFFSET` | a native frame |
 * | `F` `PATH` | the file of the Python frames that follow |
 * | `P` `LINE FUNCTION` | a Python frame |
 */
import { normalize } from 'node:path';
import { type ByteString, toText } from '@iofs-ts/linux/calls';

export interface Sample {
  /** How many calls it stands for. */
  weight: number;
  result: number;
  seconds: number;
  /** The remaining fields, a byte to a character. */
  stack: string;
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

const CALL = /^([0-9a-f]{1,3}) (-?[0-9a-f]{1,10}) ([0-9a-f]{1,13})$/;
const FIELD = /^([ONFP])(?:(?<=[OP])([0-9a-f]*) )?(.*)$/s;

export function readSample(record: ByteString): Sample | undefined {
  const end = record.indexOf('\0');
  const [, weight, result, nanoseconds] = CALL.exec(record.slice(0, end)) ?? [];
  if (!weight || !result || !nanoseconds) return undefined;
  const call = { weight: parseInt(weight, 16), result: parseInt(result, 16), seconds: parseInt(nanoseconds, 16) / 1e9 };
  return { ...call, stack: record.slice(end + 1) };
}

/** Innermost first: Python's frames come after the native ones that they called. */
export function readStack(stack: string): { native: NativeFrame[]; python: PythonFrame[] } {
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
