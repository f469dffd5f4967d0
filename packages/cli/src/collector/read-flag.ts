import { describeError } from '@iofs-ts/core/errors';
import { settingError } from '../settings/config-file.ts';
import type { SettingFormat } from '../settings/formats.ts';

/** Reads a value that is no setting as strictly as one that is. */
export function readFlag<Value>(where: string, read: SettingFormat<Value>, text: string): Value {
  try {
    return read(text);
  } catch (error) {
    throw settingError(`${where} ${describeError(error)}`);
  }
}
