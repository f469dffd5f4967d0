import { bytesToText } from '@iofs-ts/core/text/printable';

/** No path has a NUL, so this marks a name that has lost its start. */
export const CUT_MARK = '\0';

/** `name` is relative to the mount, with one character per byte. */
export function pathOf(mount: string, name: string): string {
  if (name === '') return mount;
  const text = /[\x80-\xff]/.test(name) ? bytesToText(Buffer.from(name, 'latin1')) : name;
  return `${mount === '/' ? '' : mount}/${text.startsWith(CUT_MARK) ? `…${text.slice(1)}` : text}`;
}
