/** A directory in which one program of the corpus runs, with and without the monitor. */
import { execFile } from 'node:child_process';
import { mkdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { summarizeProfiles } from '@iofs-ts/analysis/load/summarize';
import type { Summary } from '@iofs-ts/analysis/summary';
import type { Program } from './program.ts';

const TIMEOUT_MS = 120_000;
/** The Python of the programs that Debian lacks. */
export const CONDA_PREFIX = '/var/cache/iofs-ci/corpus';

export interface Monitored {
  profile: Buffer;
  summary: Summary;
  /** What `iofs run` printed, without the program's own messages. */
  lines: string[];
}

export class Stage {
  readonly #program: Program;
  readonly work: string;
  readonly #env: NodeJS.ProcessEnv;

  /** `directory` is empty and takes the monitor's files. `repo` is the checkout. The program runs in a new `work`. */
  constructor(program: Program, directory: string, repo: string, work = join(directory, 'work'), onServer = false) {
    this.#program = program;
    this.work = work;
    this.#env = {
      ...process.env,
      IOFS: join(repo, 'packages/cli/bin/iofs'),
      JOBS: join(repo, 'scripts/corpus/jobs'),
      CONDA_PYTHON: join(CONDA_PREFIX, 'bin/python'),
      ON_SERVER: String(Number(onServer)),
      PROFILE: join(directory, 'run.iofs'),
      XDG_STATE_HOME: join(directory, 'state'),
      IOFS_CONFIG_PATH: '/dev/null',
      GIT_CONFIG_GLOBAL: '/dev/null',
      // Its idle threads spin, and would take the monitor's core.
      OPENBLAS_NUM_THREADS: '1',
    };
  }

  async prepare(): Promise<void> {
    mkdirSync(this.work);
    await this.#shell(this.#program.prepare ?? ':');
  }

  /** Without the monitor. */
  async seconds(command: string): Promise<number> {
    await this.#reset();
    const start = performance.now();
    await this.#shell(`exec ${command}`);
    return (performance.now() - start) / 1000;
  }

  /** What a shell line prints. */
  async output(line: string): Promise<string> {
    return (await this.#shell(line)).stdout;
  }

  async monitor(command: string, engine: string): Promise<Monitored> {
    await this.#reset();
    const { stderr } = await this.#shell(`exec "$IOFS" run --engine ${engine} -o "$PROFILE" -- ${command}`);
    const lines = stderr.trimEnd().split('\n');
    const summary = summarizeProfiles([this.#env['PROFILE']!]);
    const profile = readFileSync(this.#env['PROFILE']!);
    rmSync(this.#env['PROFILE']!);
    return { profile, summary, lines: lines.slice(lines.findIndex((line) => line.startsWith('iofs: '))) };
  }

  async #reset(): Promise<void> {
    await this.#shell(this.#program.reset ?? ':');
  }

  #shell(line: string): Promise<{ stdout: string; stderr: string }> {
    const options = { cwd: this.work, env: this.#env, timeout: TIMEOUT_MS };
    return promisify(execFile)('sh', ['-ec', line], options);
  }
}
