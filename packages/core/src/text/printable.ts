/** File and command names are bytes. These functions make them text that is safe to store and to show. */
import { isUtf8 } from 'node:buffer';

function hexEscape(code: number): string {
  return code > 0xff ? `\\u${code.toString(16).padStart(4, '0')}` : `\\x${code.toString(16).padStart(2, '0')}`;
}

/** Decodes UTF-8, and writes every other byte as `\xNN`, so that different names stay apart. */
export function bytesToText(bytes: Uint8Array): string {
  const buffer = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
  if (isUtf8(buffer)) return buffer.toString();
  let text = '';
  for (let at = 0; at < buffer.length;) {
    const lead = buffer[at]!;
    const sequence = buffer.subarray(at, at + (lead < 0x80 ? 1 : lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4));
    const valid = isUtf8(sequence);
    text += valid ? sequence.toString() : hexEscape(lead);
    at += valid ? sequence.length : 1;
  }
  return text;
}

/** Escapes control characters and direction overrides, so that text stays on its line and cannot drive a terminal. */
export function printable(text: string): string {
  return text.replace(/[\p{Cc}\u2028-\u202e\u2066-\u2069]/gu, (character) => hexEscape(character.charCodeAt(0)));
}
