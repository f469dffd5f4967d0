/** The counting module has no garbage collector, so its record of each process's wall time in calls is released here. */
import type { Address, Exports } from '@iofs-ts/counting/exports';
import type { Process, Processes } from '../callers/processes.ts';

/** A process still makes calls after it has said that it exits. */
const GRACE_MS = 1000;

export class Coverages {
  readonly #exports: Exports;
  readonly #processes: Processes;
  #covered: Process[] = [];
  #sweptMs = 0;

  constructor(exports: Exports, processes: Processes) {
    this.#exports = exports;
    this.#processes = processes;
  }

  of(process: Process): Address {
    if (process.coverage === 0) {
      process.coverage = this.#exports.newCoverage();
      this.#covered.push(process);
    }
    return process.coverage;
  }

  /** Call it between passes. It also brings each process's `lastCallMs` up to date. */
  sweep(always: boolean): void {
    const { nowMs } = this.#processes;
    if (!always && nowMs - this.#sweptMs < GRACE_MS) return;
    this.#sweptMs = nowMs;
    this.#covered = this.#covered.filter((process) => {
      process.lastCallMs = Math.max(process.lastCallMs, this.#exports.lastCallMsOf(process.coverage));
      if (this.#processes.knows(process) || nowMs - process.seenMs < GRACE_MS) return true;
      this.#exports.releaseCoverage(process.coverage);
      process.coverage = 0;
      return false;
    });
  }
}
