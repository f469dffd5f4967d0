/** A helper process: reads a `SampledJob` as msgpack from its stdin, and writes its worst finding as JSON. */
import { readFileSync } from 'node:fs';
import { decodeValue } from '@iofs-ts/core/codec';
import { type SampledJob, worstFinding } from './worst-finding.ts';

process.stdout.write(JSON.stringify(worstFinding(decodeValue(readFileSync(0)) as SampledJob)));
