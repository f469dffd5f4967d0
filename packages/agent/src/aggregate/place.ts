/** Where the calls of one origin on one file are counted. A series of such calls has to find it only once. */
import type { Origin } from './processes.ts';
import { Run } from './rows/run.ts';
import type { Tallies } from './rows/tallies.ts';
import type { ScopeTally } from './scope-tally.ts';

export class Place {
  /** Of the `FileRows`, or 0. */
  epoch = 0;
  origin: Origin | undefined;
  /** Set it when the next call is on another file. */
  moved = true;
  /** The interval knows that its run may hold something. */
  listed = false;
  scope!: ScopeTally;
  /** Records of the `Tallies`. The share is 0 past a cap, and for a caller that is no process. */
  process = 0;
  file = 0;
  share = 0;
  readonly run = new Run();

  flush(tallies: Tallies): void {
    const { run } = this;
    if (run.operation < 0) return;
    this.scope.accesses(run.operation).add(run);
    tallies.addFileRun(this.file, this.share, run);
    if (this.process !== 0) tallies.addRun(this.process, run);
    run.clear();
  }
}
