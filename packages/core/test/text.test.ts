import fc from 'fast-check';
import { expect, test } from 'vitest';
import { bytesToText, printable } from '../src/text/printable.ts';

const anyText = fc.string({ unit: 'binary' });

test('UTF-8 is decoded as it is', () => {
  fc.assert(
    fc.property(anyText, (text) => {
      expect(bytesToText(Buffer.from(text))).toBe(text);
    }),
  );
});

test('the bytes of any name can be had back from its text', () => {
  const piece = fc.oneof(
    fc.uint8Array({ maxLength: 4 }),
    anyText.map((text) => Buffer.from(text)),
  );
  const name = fc.array(piece).map((pieces) => Buffer.concat(pieces).filter((byte) => byte !== 0x5c));
  fc.assert(
    fc.property(name, (bytes) => {
      const parts = bytesToText(bytes).split(/\\x([0-9a-f]{2})/);
      const back = Buffer.concat(parts.map((part, index) => Buffer.from(part, index % 2 ? 'hex' : 'utf8')));
      expect([...back]).toEqual([...bytes]);
    }),
  );
});

test('a broken sequence does not swallow what follows it', () => {
  expect(bytesToText(Buffer.from([0xe2, 0x41, 0xc3, 0xa9, 0xff]))).toBe('\\xe2Aé\\xff');
});

test('printable text has no control characters, and keeps the rest', () => {
  const hostile = fc.string({ unit: fc.integer({ min: 0, max: 0x2100 }).map((code) => String.fromCharCode(code)) });
  fc.assert(
    fc.property(hostile, (text) => {
      expect(printable(text)).not.toMatch(/[\p{Cc}\u202a-\u202e]/u);
    }),
  );
  expect(printable('a\x1b[2J\n\x9bé\u202e')).toBe('a\\x1b[2J\\x0a\\x9bé\\u202e');
});
