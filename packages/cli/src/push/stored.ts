/** Reads the batches that `iofs push` was given. A bad file is reported and keeps no other from being sent. */
import { closeSync, openSync } from 'node:fs';
import { encodeBatch } from '@iofs-ts/core/codec';
import { describeError, IofsError } from '@iofs-ts/core/errors';
import { ProfileReader } from '@iofs-ts/core/profile/reader';
import { isSegmentFile } from '@iofs-ts/delivery/spool/owner';
import { salvage } from '@iofs-ts/delivery/spool/segment-format';

function* fromProfile(path: string, tags: Record<string, string>, problems: Set<string>): Generator<Buffer> {
  const reader = new ProfileReader(path);
  try {
    for (const batch of reader.batches()) {
      yield encodeBatch({ ...batch, agent: { ...batch.agent, tags: { ...tags, ...batch.agent.tags } } });
    }
    if (reader.damagedBytes > 0) problems.add(`${path} has ${reader.damagedBytes} damaged bytes, which were left out`);
  } finally {
    reader.close();
  }
}

function* fromSegment(path: string): Generator<Buffer> {
  const fd = openSync(path, 'r');
  try {
    yield* salvage(fd);
  } finally {
    closeSync(fd);
  }
}

export function* storedBatches(
  paths: string[],
  tags: Record<string, string>,
  problems: Set<string>,
): Generator<Buffer> {
  for (const path of paths) {
    try {
      yield* isSegmentFile(path) ? fromSegment(path) : fromProfile(path, tags, problems);
    } catch (error) {
      problems.add(error instanceof IofsError ? error.message : `cannot read ${path}: ${describeError(error)}`);
    }
  }
}
