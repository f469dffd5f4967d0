/** Every command of `iofs`, in the order of `--help`. The man page, the completion and the launcher follow from it. */
import { batch, canBatch } from './batch.ts';
import { calibrate } from './calibrate.ts';
import { check } from './check.ts';
import { collector } from './collector.ts';
import { compare } from './compare.ts';
import { completion } from './completion.ts';
import type { CommandDefinition, HiddenCommandDefinition } from './definition.ts';
import { doctor } from './doctor.ts';
import { explain } from './explain.ts';
import { env } from './env.ts';
import { exportLog } from './export.ts';
import { fit } from './fit.ts';
import { manual } from './manual.ts';
import { mount } from './mount.ts';
import { push } from './push.ts';
import { report } from './report.ts';
import { run } from './run.ts';
import { sbatch } from './sbatch.ts';
import { service } from './service.ts';
import { slurmProlog } from './slurm-prolog.ts';
import { BESIDE_JOB, ON_ITS_OWN, QUICK_START, type Start, STARTS_PROGRAM } from './start.ts';
import { task } from './task.ts';
import { top } from './top.ts';
import { trace } from './trace.ts';
import { tryFixes } from './try.ts';
import { unmount } from './unmount.ts';

export type CommandTable = Record<string, { definition: CommandDefinition | HiddenCommandDefinition; start: Start }>;

/**
 * These commands are also in the bundle that start.cjs loads, so whatever they import adds to the start of every job.
 */
export const MONITOR_COMMANDS: CommandTable = {
  run: { definition: run, start: QUICK_START },
  mount: { definition: mount, start: BESIDE_JOB },
  unmount: { definition: unmount, start: BESIDE_JOB },
  task: { definition: task, start: { ...QUICK_START, triesNode: true, fallback: 'command' } },
  batch: { definition: batch, start: { ...QUICK_START, fallback: 'command' } },
  'can-batch': { definition: canBatch, start: QUICK_START },
  sbatch: { definition: sbatch, start: QUICK_START },
};

/** This is a function, so that the bundler can leave the other commands out of the bundle that start.cjs loads. */
export function allCommands(): CommandTable {
  return {
    ...MONITOR_COMMANDS,
    try: { definition: tryFixes, start: { ...STARTS_PROGRAM, raisesLimits: false } },
    check: { definition: check, start: { ...STARTS_PROGRAM, raisesLimits: false } },
    report: { definition: report, start: ON_ITS_OWN },
    explain: { definition: explain, start: ON_ITS_OWN },
    compare: { definition: compare, start: ON_ITS_OWN },
    top: { definition: top, start: BESIDE_JOB },
    export: { definition: exportLog, start: BESIDE_JOB },
    trace: { definition: trace, start: BESIDE_JOB },
    calibrate: { definition: calibrate, start: { ...BESIDE_JOB, raisesLimits: false } },
    fit: { definition: fit, start: ON_ITS_OWN },
    push: { definition: push, start: BESIDE_JOB },
    collector: { definition: collector, start: ON_ITS_OWN },
    service: { definition: service, start: BESIDE_JOB },
    env: { definition: env, start: BESIDE_JOB },
    'slurm-prolog': { definition: slurmProlog, start: BESIDE_JOB },
    doctor: { definition: doctor, start: BESIDE_JOB },
    completion: { definition: completion, start: BESIDE_JOB },
    manual: { definition: manual, start: BESIDE_JOB },
  };
}
