/** The model as a CSV file, in the form that blackheap writes and iofs 0.8 loads. */
import type { Direction, ModelRow } from '../batch.ts';
import { IofsError } from '../errors.ts';
import { type Scenario, SCENARIOS } from './classifier.ts';
import { looseName, parseDecimal, parseWhole } from '../text/table-values.ts';
import { readTable } from '../text/table.ts';
import { replaceTextFile } from '../output/write.ts';

const COLUMNS = ['benchmark_type', 'is_read_op', 'slope', 'y_intercept', 'left_bound', 'right_bound'] as const;
const FORMAT = { what: 'the model', columns: COLUMNS, maxBytes: 1024 * 1024 };
/** The number of rows is limited because the agent compares every read and write with every row. */
export const MAX_MODEL_ROWS = 256;
export const A_SCENARIO = `one of ${SCENARIOS.join(', ')}`;
export const A_SIZE = 'a whole number of bytes, in plain digits';

const SCENARIO_NAMED = new Map(SCENARIOS.map((scenario) => [looseName(scenario), scenario]));

export function parseScenario(text: string): Scenario | undefined {
  return SCENARIO_NAMED.get(looseName(text));
}

function parseIsRead(text: string): Direction | undefined {
  const flag = ['false', 'true'].indexOf(text.toLowerCase());
  return (['write', 'read'] as const)[flag >= 0 ? flag : (parseWhole(text) ?? -1)];
}

export function readModel(path: string): ModelRow[] {
  const rows: ModelRow[] = [];
  readTable(path, FORMAT, ({ get }) => {
    if (rows.length === MAX_MODEL_ROWS) {
      throw new IofsError('model-too-large', `the model ${path} has over ${MAX_MODEL_ROWS} rows: check the path`);
    }
    const name = get('benchmark_type', parseScenario, A_SCENARIO);
    const direction = get('is_read_op', parseIsRead, '1 for reads or 0 for writes');
    const slope = get('slope', parseDecimal, 'a number of seconds per byte');
    const intercept = get('y_intercept', parseDecimal, 'a number of seconds');
    const leftBound = get('left_bound', parseWhole, A_SIZE);
    const parseRightBound = (text: string): number | undefined => {
      const bound = parseWhole(text);
      return bound && bound < leftBound ? undefined : bound;
    };
    const rightBound = get('right_bound', parseRightBound, `0 for none, or ${A_SIZE}, from left_bound on`);
    rows.push({ name, direction, slope, intercept, leftBound, rightBound });
  });
  if (rows.length === 0) {
    throw new IofsError('model-empty', `the model ${path} has no rows: make one with \`iofs calibrate\``);
  }
  return rows;
}

/** Writes the whole model or nothing. */
export function writeModel(path: string, rows: readonly ModelRow[]): void {
  const lines = rows.map(({ name, direction, slope, intercept, leftBound, rightBound }) => {
    if (!Number.isFinite(slope) || !Number.isFinite(intercept)) {
      throw new IofsError('model-not-finite', `the ${name} ${direction} times give no finite line: check the raw data`);
    }
    return [name, direction === 'read' ? 1 : 0, slope, intercept, leftBound, rightBound].join(',');
  });
  replaceTextFile(path, 'the model', `${[COLUMNS.join(','), ...lines].join('\n')}\n`);
}
