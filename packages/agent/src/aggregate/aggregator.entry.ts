/** The module that piscina loads. */
import { runBundle } from '@iofs-ts/core/bytecode';
import type * as Loop from './drain.entry.ts';

export const { drain } = runBundle('drain') as typeof Loop;
