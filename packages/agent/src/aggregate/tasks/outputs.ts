/**
 * Snakemake and Nextflow tell a task's processes nothing of its name, but write it into a file. When the job has used
 * such a file, the name is read from it, and nothing else: the rest holds commands, which may hold secrets.
 */
import { closeSync, constants, fstatSync, openSync, readSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import type { Scope } from '@iofs-ts/core/batch';
import { decodeValue } from '@iofs-ts/core/codec';
import type { TaskOutput } from '@iofs-ts/core/tasks';
import { bytesToText } from '@iofs-ts/core/text/printable';
import { taskName } from './names.ts';

const RECORDS = '/.snakemake/metadata/';
const SCRIPT = '/.command.run';
/** Snakemake names the record of an output by the output's path in base64, with `@` before each part but the last. */
const SNAKEMAKE_RECORD = /^(.*)\/\.snakemake\/metadata\/((?:@[\w=-]+\/)*[\w=-]+)$/;
const SNAKEMAKE_RULE = /[{,]\s*"rule":\s*"([\w.-]+)"/;
/** Newer and older releases head a task's script differently. The tag in brackets tells the runs of a process apart. */
const NEXTFLOW_PROCESS = /^(?:### name: '|# NEXTFLOW TASK: )([\w:.-]+)/m;
/** The rule comes after the code of its body, and before the lists of files. */
const HEAD_BYTES = 64 * 1024;
/** The rings are not read meanwhile, so what takes longer waits for the next interval. */
const MOST_MS = 100;
const MAX_WAITING = 50_000;

function headOf(path: string): string {
  let fd = -1;
  try {
    fd = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK | constants.O_NOFOLLOW);
    if (!fstatSync(fd).isFile()) return '';
    const head = Buffer.allocUnsafe(HEAD_BYTES);
    return head.toString('latin1', 0, readSync(fd, head));
  } catch {
    return '';
  } finally {
    if (fd >= 0) closeSync(fd);
  }
}

function outputOf(path: string): TaskOutput | undefined {
  const [, directory, encoded] = SNAKEMAKE_RECORD.exec(path) ?? [];
  const task = taskName((encoded ? SNAKEMAKE_RULE : NEXTFLOW_PROCESS).exec(headOf(path))?.[1]);
  if (task === undefined) return undefined;
  if (!encoded) return { path: dirname(path), task, runner: 'nextflow' };
  const output = bytesToText(Buffer.from(encoded.replace(/[@/]/g, ''), 'base64url'));
  return { path: resolve(`${directory}/`, output), task, runner: 'snakemake' };
}

export class TaskOutputs {
  readonly #waiting = new Set<string>();

  /** What the files of an interval tell. The `last` interval leaves nothing waiting. */
  take(scopes: Uint8Array, last: boolean): TaskOutput[] | undefined {
    // Other jobs are spared the decoding. The search is quicker from the dot on, since every path has many slashes.
    const bytes = Buffer.from(scopes.buffer, scopes.byteOffset, scopes.length);
    const isWorkflow = bytes.includes(RECORDS.slice(1)) || bytes.includes(SCRIPT.slice(1));
    for (const { files, renames = [] } of isWorkflow ? (decodeValue(scopes) as Scope[]) : []) {
      for (const { path, read, write } of files) {
        if (path?.endsWith(SCRIPT) ? read : write) this.#note(path);
      }
      for (const [, path] of renames) this.#note(path);
    }
    const outputs: TaskOutput[] = [];
    const untilMs = last ? Infinity : performance.now() + MOST_MS;
    for (const path of this.#waiting) {
      if (performance.now() > untilMs) break;
      this.#waiting.delete(path);
      const output = outputOf(path);
      if (output) outputs.push(output);
    }
    return outputs.length > 0 ? outputs : undefined;
  }

  #note(path: string | null): void {
    if (path === null || this.#waiting.size >= MAX_WAITING) return;
    const isRecord = path.includes(RECORDS) && SNAKEMAKE_RECORD.test(path);
    if (isRecord || path.endsWith(SCRIPT)) this.#waiting.add(path);
  }
}
