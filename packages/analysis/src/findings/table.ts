/** Every rule. A new finding is one file in `rules/`, and one row here. */
import type { Totals } from '../summary.ts';
import type { Rule } from './rule.ts';
import { archiveOutOfOrder } from './rules/archive-out-of-order.ts';
import { chunkShape } from './rules/chunk-shape.ts';
import { collectiveNotAggregated } from './rules/collective-not-aggregated.ts';
import { failedLookups } from './rules/failed-lookups.ts';
import { filePerRank } from './rules/file-per-rank.ts';
import { frequentFsync } from './rules/frequent-fsync.ts';
import { imports } from './rules/imports.ts';
import { ioErrors } from './rules/io-errors.ts';
import { manySmallFiles } from './rules/many-small-files.ts';
import { manyStarts } from './rules/many-starts.ts';
import { metadataHeavy } from './rules/metadata-heavy.ts';
import { misaligned } from './rules/misaligned.ts';
import { netcdfHeader } from './rules/netcdf-header.ts';
import { partialChunks } from './rules/partial-chunks.ts';
import { randomReads } from './rules/random-reads.ts';
import { randomWrites } from './rules/random-writes.ts';
import { rankImbalance } from './rules/rank-imbalance.ts';
import { reReads } from './rules/re-reads.ts';
import { reWrites } from './rules/re-writes.ts';
import { reopenChurn } from './rules/reopen-churn.ts';
import { reverseReads } from './rules/reverse-reads.ts';
import { sharedFileWrites } from './rules/shared-file-writes.ts';
import { sievedWrites } from './rules/sieved-writes.ts';
import { singleStripe } from './rules/single-stripe.ts';
import { slowOutliers } from './rules/slow-outliers.ts';
import { smallDatasetAccesses } from './rules/small-dataset-accesses.ts';
import { smallIndependentCalls } from './rules/small-independent-calls.ts';
import { smallReads } from './rules/small-reads.ts';
import { smallRowGroups } from './rules/small-row-groups.ts';
import { smallWrites } from './rules/small-writes.ts';
import { starvedWorkers } from './rules/starved-workers.ts';
import { temporaryFiles } from './rules/temporary-files.ts';

/** The rules that need library calls, Lustre, many ranks or workers. */
export const PARALLEL_RULES: readonly Rule[] = [
  partialChunks,
  chunkShape,
  smallDatasetAccesses,
  smallIndependentCalls,
  collectiveNotAggregated,
  sievedWrites,
  filePerRank,
  singleStripe,
  starvedWorkers,
];

/** The rules that know a kind of file by its name. */
export const FORMAT_RULES: readonly Rule[] = [imports, smallRowGroups, netcdfHeader, archiveOutOfOrder];

/** The rules about how the programs of a workflow are put together. */
export const WORKFLOW_RULES: readonly Rule[] = [manyStarts, temporaryFiles];

export const RULES: readonly Rule[] = [
  smallReads,
  smallWrites,
  randomReads,
  randomWrites,
  reverseReads,
  misaligned,
  reReads,
  reWrites,
  metadataHeavy,
  failedLookups,
  manySmallFiles,
  reopenChurn,
  frequentFsync,
  sharedFileWrites,
  rankImbalance,
  slowOutliers,
  ioErrors,
  ...FORMAT_RULES,
  ...PARALLEL_RULES,
  ...WORKFLOW_RULES,
];

export function ruleOf(id: string): Rule {
  return RULES.find((rule) => rule.id === id)!;
}

/** Whether the source of the totals holds what the rule needs. */
export function canJudge({ id, needsExactMode }: Rule, { mode, unjudged }: Totals): boolean {
  return !unjudged?.[id] && (!needsExactMode || mode === 'exact');
}
