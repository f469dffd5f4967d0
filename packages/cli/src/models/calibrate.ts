import { statSync } from 'node:fs';
import { constants } from 'node:os';
import { resolve } from 'node:path';
import { MIN_FILE_BYTES, type CalibrationPlan, QUICK_PLAN, THOROUGH_PLAN } from '@iofs-ts/agent/calibrate/plan';
import { checkFreeSpace, TestFile } from '@iofs-ts/agent/calibrate/test-file';
import { fitModel } from '@iofs-ts/analysis/fit/fit';
import type { ModelForm } from '@iofs-ts/analysis/fit/forms';
import { scoreModel, scoreSources } from '@iofs-ts/analysis/fit/score';
import { formatBytes } from '@iofs-ts/analysis/format/units';
import { DIRECTIONS, type ModelRow } from '@iofs-ts/core/batch';
import { describeError, EXIT_USAGE, IofsError } from '@iofs-ts/core/errors';
import { writeModel } from '@iofs-ts/core/model/file';
import { filesystemOf, rememberModel } from '@iofs-ts/core/model/store';
import { replaceTextFile } from '@iofs-ts/core/output/write';
import type { Calibration } from '@iofs-ts/report/calibration/calibration';
import { renderCalibrationHtml } from '@iofs-ts/report/calibration/html';
import { renderCalibrationText } from '@iofs-ts/report/calibration/text';
import { textOptions } from '@iofs-ts/report/terminal/layout';
import { print, say } from '@iofs-ts/core/text/say';
import { guardOutputs } from '@iofs-ts/core/output/guard';
import { Progress } from './progress.ts';
import { RawFolder } from './raw-folder.ts';
import { CalibrationRun } from './calibration-run.ts';
import { underneath } from './underneath.ts';

export interface CalibrateFlags {
  output: string;
  model: ModelForm;
  thorough?: boolean;
  size?: string;
  remember: boolean;
}

/** A model is of use only if it covers calls up to this size. */
const MIN_LARGEST_BYTES = 64 * 1024;
const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

function parseFileSize(text: string): number {
  const [, amount, unit = ''] = /^(\d+(?:\.\d+)?) ?([MGT])(?:i?B)?$/i.exec(text) ?? [];
  const bytes = Math.round(Number(amount) * 1024 ** 'MGT'.indexOf(unit.toUpperCase())) * 1024 ** 2;
  if (bytes >= MIN_FILE_BYTES) return bytes;
  const message = `--size ${text}: give a size such as 256M or 4G, of at least ${formatBytes(MIN_FILE_BYTES)}`;
  throw new IofsError('usage', message, { exitCode: EXIT_USAGE });
}

function checkPaths(directory: string, output: string): void {
  try {
    if (!statSync(directory).isDirectory()) throw new Error('it is not a directory');
  } catch (error) {
    throw new IofsError('no-directory', `cannot calibrate ${directory}: ${describeError(error)}`);
  }
  let isFile = true;
  try {
    isFile = statSync(output).isFile();
  } catch {
    // Usually the output does not exist yet. Any other cause shows when the raw data's folder is made beside it.
  }
  if (!isFile || output === '' || output.endsWith('/')) {
    throw new IofsError('usage', `-o ${output}: give the name of a file, such as model.csv`, { exitCode: EXIT_USAGE });
  }
}

async function measure(directory: string, file: TestFile, plan: CalibrationPlan, folder: RawFolder): Promise<void> {
  const progress = new Progress();
  for (const signal of STOP_SIGNALS) {
    process.once(signal, () => {
      progress.say('interrupted, and the test file is removed: run the same command again to resume');
      process.exit(128 + constants.signals[signal]);
    });
  }
  if (folder.sizes.length > 0) say(`resuming: ${folder.sizes.length} of ${plan.sizes.length} sizes are measured`);
  const warnOfCache = (): void => {
    if (file.evicts()) return;
    const where = 'as on tmpfs, or inside a FUSE mount';
    progress.say(`warning: evicting the cache has no effect in ${directory} (${where}), so no read here is cold`);
  };
  const [firstLeftOut] = await new CalibrationRun(file, plan, progress)
    .run(folder, warnOfCache)
    .finally(() => progress.clear());
  if (firstLeftOut === undefined) return;
  const problem = `two minutes were not enough to measure calls of ${formatBytes(firstLeftOut)} and more`;
  if (firstLeftOut <= MIN_LARGEST_BYTES) throw new IofsError('too-slow', `${problem}: run this again to go on`);
  say(`warning: ${problem}; the model extends its last line to them`);
}

function remember(directory: string, model: ModelRow[]): void {
  try {
    say(`later runs on this filesystem will use it; to stop that, remove ${rememberModel(directory, model)}`);
  } catch (error) {
    say(`warning: the model is not remembered, so give it with --classificationfile (${describeError(error)})`);
  }
}

export async function calibrate(given: string, flags: CalibrateFlags): Promise<void> {
  const { output, model: form, thorough = false } = flags;
  const standard = thorough ? THOROUGH_PLAN : QUICK_PLAN;
  const plan = { ...standard, fileBytes: flags.size === undefined ? standard.fileBytes : parseFileSize(flags.size) };
  checkPaths(given, output);
  const stem = output.replace(/\.csv$/i, '');
  guardOutputs([
    { kind: 'model', path: output, flag: '-o' },
    { kind: 'calibrationPage', path: `${stem}.html`, flag: '-o' },
  ]);
  const directory = underneath(given);
  checkFreeSpace(directory, plan.fileBytes);
  const filesystem = filesystemOf(directory);
  const file = new TestFile(directory);
  const folder = new RawFolder(`${stem}-raw`, { filesystem: filesystem.key, thorough });
  await measure(directory, file, plan, folder).finally(() => file.close());

  const { fitted, heldOut } = folder.measurements;
  const model = fitModel(fitted, form);
  const calibration: Calibration = {
    directory: resolve(directory),
    filesystem: filesystem.type,
    form,
    model,
    fitted,
    scores: DIRECTIONS.map((direction) => scoreModel(model, heldOut, direction)),
    sourceAccuracy: scoreSources(model, heldOut),
  };
  writeModel(output, model);
  replaceTextFile(`${stem}.html`, 'the page', renderCalibrationHtml(calibration));
  folder.finish();
  print(renderCalibrationText(calibration, textOptions(process.stdout)));
  say(`wrote the model ${output}, its charts ${stem}.html and the raw data ${folder.path}/`);
  if (flags.remember) remember(directory, model);
}
