import { describeError } from '@iofs-ts/core/errors';
import { settingError } from '../settings/config-file.ts';
import type { SettingFormat } from '../settings/formats.ts';

/** Reads the value of a flag that is not in the table of settings, as strictly as a setting's. */
export function readFlag<Value>(where: string, read: SettingFormat<Value>, text: string): Value {
  try {
    return read(text);
  } catch (error) {
    throw settingError(`${where} ${describeError(error)}`);
  }
}
