/** Writes `layout.h`, so that each number that both languages need stands in one place. */
import { UNSEEN_REASONS } from '@iofs-ts/core/uncounted';
import { OPERATIONS } from '@iofs-ts/core/operations';
import { IDENTITY_VARIABLES } from '@iofs-ts/linux/job-identity';
import { DETAIL, LAYER_OPERATIONS } from './layer-operations.ts';
import * as L from './layout.ts';
import { CACHE_LINE_BYTES, type Struct } from './struct.ts';

const snake = (name: string): string => name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);

function constants(prefix: string, values: Record<string, number>): string {
  const name = (key: string): string => prefix + key.toUpperCase().replace('-', '_');
  const lines = Object.entries(values).map(([key, value]) => `  ${name(key)} = ${value},`);
  return ['enum {', ...lines, '};'].join('\n');
}

function numbered(prefix: string, names: readonly string[]): string {
  return constants(prefix, Object.fromEntries(names.map((name, index) => [name, index])));
}

function declaration({ name, fields, at, bytes }: Struct<string>): string {
  const members = Object.entries(fields).map(([key, { type, count, atomic, apart }]) => {
    const qualifiers = `${apart ? `_Alignas(${CACHE_LINE_BYTES}) ` : ''}${atomic ? '_Atomic ' : ''}`;
    const typeName = typeof type === 'string' ? type : `struct ${type.name}`;
    return `  ${qualifiers}${typeName} ${snake(key)}${count ? `[${count}]` : ''};`;
  });
  const facts = Object.entries(at).map(([key, offset]) => `offsetof(struct ${name}, ${snake(key)}) == ${offset}`);
  const check = `_Static_assert(${[`sizeof(struct ${name}) == ${bytes}`, ...facts].join(' && ')}, "${name}");`;
  return [`struct ${name} {`, ...members, '};', check].join('\n');
}

function definitions(): string {
  return [
    '#pragma once\n#include <stddef.h>\n#include <stdint.h>',
    `#define PROBE_VARIABLE "${L.PROBE_VARIABLE}"`,
    `#define STANDING_MARK "${L.STANDING_MARK}"`,
    `#define IDENTITY_VARIABLES ${IDENTITY_VARIABLES.map((name) => `"${name}="`).join(', ')}`,
    constants('', { ...L.LIMITS, MAX_RINGS: L.MAX_RINGS }),
    constants('KIND_', L.KINDS),
    constants('REPEAT_', L.REPEAT),
    constants('SKIP_', L.SKIP),
    constants('FLAG_', L.FLAGS),
    constants('TICKET_', L.TICKETS),
    constants('ROW_', L.STATES),
    constants('', { AGENT_NAMESPACE: L.NAMESPACES.AGENT, UNKNOWN_NAMESPACE: L.NAMESPACES.UNKNOWN }),
    constants('', { PID_BITS: L.OWNER_BITS.PID, SIGNATURE_BITS: L.OWNER_BITS.SIGNATURE }),
    numbered(
      'OP_',
      OPERATIONS.map(({ name }) => name),
    ),
    numbered('LAYER_', [...LAYER_OPERATIONS, 'count']),
    constants('DETAIL_', DETAIL),
    numbered('UNSEEN_BY_', Object.keys(UNSEEN_REASONS)),
    ...[L.EVENT, L.TOTALS, L.TEXT, L.CALLER, L.SAMPLE, L.EXIT, L.RING, L.UNSEEN, L.CONTROL].map(declaration),
    '',
  ].join('\n\n');
}

/** After an upgrade, a new probe can meet a standing agent of the old release. This number tells whether they agree. */
export function layoutDigest(): number {
  return Buffer.from(definitions()).reduce((hash, byte) => Math.imul(hash ^ byte, 0x01000193), 0x811c9dc5) >>> 0;
}

export function header(): string {
  return `${definitions()}#define LAYOUT_DIGEST ${layoutDigest()}u\n`;
}
