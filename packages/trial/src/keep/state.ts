/** A trial's record of what it has moved where. It is saved before each step, so that it is true after SIGKILL too. */
import { randomBytes } from 'node:crypto';
import { readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { makeDirectoriesSync } from '@iofs-ts/core/directories';
import { orNone } from '@iofs-ts/core/errors';
import { stateDirectory } from '@iofs-ts/core/installation';
import type { ByteString } from '@iofs-ts/linux/calls';
import { startTimeOf } from '../processes.ts';
import { workingDirectory } from '../files.ts';

const STATE_VERSION = 1;
const STATE_FILE = 'trial.json';

export interface TrialState {
  version: number;
  id: string;
  host: string;
  pid: number;
  /** In ticks since boot: with `pid`, the process's identity. */
  startTime: number;
  workingDirectory: ByteString;
  /** Directories that the trial made for itself, and that hold nothing of the user's. */
  temporary: ByteString[];
  /** Directories that hold the first run's output. Entry `n` of `kept` has the name `n` in one of them. */
  stores: ByteString[];
  /** `moved` was created by the first run. `copied` is an older file as that run left it, and `removed` one that it removed. */
  kept: { path: ByteString; how: 'moved' | 'copied' | 'removed' }[];
  /** The rerun whose output may be on disk. It writes nothing after `untilMs`. */
  rerun?: { directory: string; untilMs: number };
  /** A rerun has had the older files since `--prepare` last reset them. */
  hasRerunSincePrepare?: boolean;
}

function trialsDirectory(): string {
  return join(stateDirectory(), 'try');
}

export function directoryOf({ id }: TrialState): string {
  return join(trialsDirectory(), id);
}

export function saveState(state: TrialState): void {
  const path = join(directoryOf(state), STATE_FILE);
  writeFileSync(`${path}.new`, JSON.stringify(state));
  renameSync(`${path}.new`, path);
}

export function createState(): TrialState {
  const state: TrialState = {
    version: STATE_VERSION,
    id: randomBytes(6).toString('hex'),
    host: hostname(),
    pid: process.pid,
    startTime: startTimeOf(process.pid) ?? 0,
    workingDirectory: workingDirectory(),
    temporary: [],
    stores: [],
    kept: [],
  };
  makeDirectoriesSync(directoryOf(state), 0o700);
  saveState(state);
  return state;
}

export function deleteState(state: TrialState): void {
  rmSync(directoryOf(state), { recursive: true, force: true });
}

/** The trials that are running, or were killed. */
export function storedStates(): TrialState[] {
  const read = (id: string): TrialState[] => {
    const state = JSON.parse(readFileSync(join(trialsDirectory(), id, STATE_FILE), 'utf8')) as TrialState;
    return state.version === STATE_VERSION && state.id === id ? [state] : [];
  };
  return orNone(() => readdirSync(trialsDirectory())).flatMap((id) => orNone(() => read(id)));
}
