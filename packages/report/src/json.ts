import type { Summary } from '@iofs-ts/analysis/summary';

function member([key, value]: [string, unknown]): string {
  const rows = Array.isArray(value) && typeof value[0] === 'object';
  const text = rows ? `[\n    ${value.map((row) => JSON.stringify(row)).join(',\n    ')}\n  ]` : JSON.stringify(value);
  return `  ${JSON.stringify(key)}: ${text}`;
}

/** One line for each key and each row of a table, so that `grep` and `head` work on it too. */
export function toJson(value: object): string {
  const members = Object.entries(value).filter(([, item]) => item !== undefined);
  // JSON leaves these as they are, and a terminal would obey them.
  const escaped = members
    .map(member)
    .join(',\n')
    .replace(
      /[\u007f-\u009f\u2028-\u202e\u2066-\u2069]/g,
      (c) => `\\u${c.charCodeAt(0).toString(16).padStart(4, '0')}`,
    );
  return `{\n${escaped}\n}\n`;
}

/** What only the views and the analysis use. docs/json.md lists the rest. */
export const NOT_IN_JSON = ['view', 'timeline', 'heatmap', 'sampledCalls', 'processTimes', 'ioWallSeconds'] as const;

export function renderJson(summary: Summary): string {
  return toJson({
    ...summary,
    tasks: summary.tasks.map((task) => ({ ...task, spans: undefined })),
    ...Object.fromEntries(NOT_IN_JSON.map((key) => [key, undefined])),
  });
}
