import { formatCount } from '../../format/units.ts';
import { sum } from '../../summary/activity.ts';
import { smallAccesses } from '../detect/accesses.ts';
import { LARGE_BYTES, type Rule, weighBy } from '../rule.ts';
import { isParquetName } from '../toolkits.ts';

const SETTINGS = "`row_group_size` in pyarrow and pandas, `ROW_GROUP_SIZE` in DuckDB's `COPY`";

export const smallRowGroups: Rule = {
  id: 'small-row-groups',
  title: 'Parquet in small row groups',
  direction: 'read',
  siteWeight: weighBy('small', 'read'),
  darshan: { needs: 'sizes', of: ['read'] },
  explains: ['small-reads', 'random-reads', 'reverse-reads', 'misaligned'],
  advice: `Write the file again with larger row groups: ${SETTINGS}.`,
  adviceFor: {},
  needsExactMode: true,
  detect(totals) {
    const found = smallAccesses({ ...totals, files: totals.files.filter(({ path }) => isParquetName(path)) }, 'read');
    // A reader jumps from column to column. Small reads in order are those of a copy with a small buffer.
    const jumps = sum(found?.files ?? [], ({ read }) => read.count - read.patterns.sequential);
    if (!found || jumps < found.calls / 4) return undefined;
    const factor = Number((LARGE_BYTES / found.evidence['meanBytes']!).toPrecision(1));
    const gaps = sum(found.files, ({ read }) => read.gapSeconds ?? 0);
    return {
      ...found,
      wording: {
        advice:
          'Each column of each row group is read and decoded by itself. Write the file again with row groups of ' +
          `${formatCount(factor)} times as many rows: ${SETTINGS}.`,
      },
      spareSeconds: found.seconds,
      // Between the reads, the reader sets up and decodes each piece, and the decoding stays.
      workSeconds: { low: gaps / 4, high: gaps },
      ordinary: false,
    };
  },
};
