import type { CommandDefinition } from './definition.ts';

export const trace: CommandDefinition = {
  summary: 'convert a --csv-rw-path trace for Perfetto (Chrome trace JSON)',
  examples: `
Examples:
  iofs run --csv-rw-path calls.csv -- ./app
  iofs trace calls.csv -o calls.json`,
  define(command) {
    command
      .argument('<trace>', 'the CSV file')
      .option('-o, --output <file>', 'the JSON file (default: beside the trace)')
      .action(async (path: string, flags: { output?: string }) =>
        (await import('../reports/trace.ts')).trace(path, flags),
      );
  },
};
