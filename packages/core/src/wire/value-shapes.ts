/** The values that all parts of a batch are made of. */
import { BATCH_LIMITS } from './limits.ts';
import { number, text, whole } from './shape.ts';

export const count = whole(0, Number.MAX_SAFE_INTEGER);
export const integer = whole(Number.MIN_SAFE_INTEGER, Number.MAX_SAFE_INTEGER);
export const seconds = number(0, 1e12);
export const name = text(BATCH_LIMITS.nameLength);
export const path = text(BATCH_LIMITS.pathLength);
