import type { Memory } from '@iofs-ts/linux/ffi';
import type { Backing } from './backing.ts';
import type { Request } from './request.ts';

/** The part of either engine's context that the code which they share needs. */
export interface RequestTools {
  request: Request;
  backing: Backing;
  scratch: Memory;
}
