// Lustre itself is not at hand. The bytes follow the structures of its `lustre_user.h`, field by field.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { stripingOf } from '../../packages/agent/src/engines/preload/lustre-layout.ts';
import { built, preloaded } from '../call-sites/support.ts';
import { need } from '../support/need.ts';
import { IOFS, start, succeed, until } from '../support/process.ts';
import { mountsUnder, scratch } from '../support/scratch.ts';
import { SLOW_MOUNT_NEEDS } from '../support/slow-mount.ts';
import { program } from './support.ts';

const [MIB, GIB] = [2 ** 20, 2 ** 30];
const [V1, V3, COMPOSITE, FOREIGN] = [0x0bd10bd0, 0x0bd30bd0, 0x0bd60bd0, 0x0bd70bd0];
const [RAID0, ON_MDT, RELEASED] = [0x1, 0x100, 0x8000_0000];
const [STALE, PREFERRED_FOR_READS, INIT, PARITY] = [0x1, 0x2, 0x10, 0x80];
const EOF = 2n ** 64n - 1n;

const u16 = (value) => Buffer.from(Uint16Array.of(value).buffer);
const u32 = (value) => Buffer.from(Uint32Array.of(value).buffer);
const u64 = (value) => Buffer.from(BigUint64Array.of(BigInt(value)).buffer);
const other = (bytes) => Buffer.alloc(bytes, 0xee);

/** `lov_user_md_v1` or `_v3`: magic, pattern, object id, size, count, generation, the pool in 3, and the objects. */
function plain(count, { size = MIB, magic = V1, pattern = RAID0, firstTarget = 0 } = {}) {
  // `lov_user_ost_data_v1`: the object's id, a generation, and the target.
  const objects = Array.from({ length: count === 0xffff ? 0 : count }, (_, at) => [other(20), u32(firstTarget + at)]);
  const start = [u32(magic), u32(pattern), other(16), u32(size), u16(count), other(2)];
  return Buffer.concat([...start, other(magic === V3 ? 16 : 0), ...objects.flat()]);
}

/** `lov_comp_md_v1`, a `lov_comp_md_entry_v1` for each part, and then the parts' own layouts. */
function composite(...parts) {
  let offset = 32 + 48 * parts.length;
  const entries = parts.flatMap(([from, to, layout, flags = INIT], id) => {
    offset += layout.length;
    return [u32(id + 1), u32(flags), u64(from), u64(to), u32(offset - layout.length), u32(layout.length), other(16)];
  });
  const header = [u32(COMPOSITE), u32(offset), other(4), other(2), u16(parts.length), other(16)];
  return Buffer.concat([...header, ...entries, ...parts.map(([, , layout]) => layout)]);
}

const PROGRESSIVE = composite(
  [0, MIB, plain(0, { pattern: ON_MDT })],
  [MIB, GIB / 2, plain(1)],
  [GIB / 2, 4 * GIB, plain(4, { size: 4 * MIB })],
  [4 * GIB, EOF, plain(0xffff), 0],
);
const mirrored = (flags) => composite([0, EOF, plain(2), INIT | flags], [0, EOF, plain(8)]);

test.for([
  ['a plain layout', plain(8, { size: 4 * MIB }), GIB, { count: 8, size: 4 * MIB }],
  ['one with a pool', plain(2, { magic: V3 }), GIB, { count: 2, size: MIB }],
  ['a file on the metadata server', PROGRESSIVE, MIB, { count: 1, size: MIB }],
  ['a file that fills a part', PROGRESSIVE, GIB / 2, { count: 1, size: MIB }],
  ['one byte more', PROGRESSIVE, GIB / 2 + 1, { count: 4, size: 4 * MIB }],
  ['a part without stripes yet', PROGRESSIVE, 5 * GIB, undefined],
  ['a preferred mirror', mirrored(PREFERRED_FOR_READS), GIB, { count: 2, size: MIB }],
  ['a stale mirror', mirrored(STALE), GIB, { count: 8, size: MIB }],
  ['parity', mirrored(PARITY), GIB, { count: 8, size: MIB }],
  ['a file that was released to tape', plain(1, { pattern: RAID0 + RELEASED }), GIB, undefined],
  ['a foreign layout', plain(1, { magic: FOREIGN }), GIB, undefined],
])('the stripes of %s', ([, layout, fileBytes, striping]) => {
  const { count, size } = stripingOf(layout, fileBytes) ?? {};
  expect({ count, size }).toEqual(striping ?? {});
});

test.for([
  ['version 1', plain(2, { firstTarget: 7 }), [7, 8]],
  ['version 3', plain(2, { magic: V3, firstTarget: 7 }), [7, 8]],
  ['a file on the metadata server', plain(0, { pattern: ON_MDT }), undefined],
  ['very many stripes', plain(65), undefined],
])('the targets of %s', ([, layout, targets]) => {
  expect(stripingOf(layout, GIB).targets).toEqual(targets);
});

test('a cut or damaged layout gives a possible count or none', () => {
  const place = fc.nat(PROGRESSIVE.length);
  const property = fc.property(place, fc.array(fc.tuple(place, fc.nat(255))), fc.nat(), (length, changes, size) => {
    const layout = Buffer.from(PROGRESSIVE.subarray(0, length));
    for (const [at, byte] of changes) layout[at] = byte;
    const { count = 1 } = stripingOf(layout, size) ?? {};
    return count >= 1 && count <= 2000;
  });
  fc.assert(property, { numRuns: 2000 });
});

test('a large shared file on one stripe is found, and its twin on four is not', async (context) => {
  need(context, ...SLOW_MOUNT_NEEDS);
  const [layouts, mount] = [scratch(), scratch()];
  writeFileSync(join(layouts, 'narrow'), plain(1));
  writeFileSync(join(layouts, 'wide'), PROGRESSIVE);
  const binary = await built('gcc -I/usr/include/fuse3 -lfuse3', program('striped-fs.c'));
  const server = start([binary, mount], { cwd: layouts });
  onTestFinished(() => server.kill());
  await until('the mount', () => mountsUnder(mount).length > 0);
  const script =
    'for f in narrow wide; do for s in 0 512; do dd if=$f of=/dev/null bs=1M count=512 skip=$s; done; done';
  const { report, found, profile } = await preloaded(['sh', '-c', script], [], mount);
  expect(report.stripes).toEqual([
    { path: join(mount, 'narrow'), count: 1, size: MIB, targets: [0] },
    { path: join(mount, 'wide'), count: 4, size: 4 * MIB, targets: [0, 1, 2, 3] },
  ]);
  expect(found['single-stripe'].files).toEqual([join(mount, 'narrow')]);
  expect((await succeed([IOFS, 'report', profile])).stdout).toMatch(/wide\n +4 stripes of 4 MiB/);
});
