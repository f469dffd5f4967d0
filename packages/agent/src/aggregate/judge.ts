/** Judges a successful read or write against its file's history. Whichever worker holds that history does it. */
import { type Classifier, createClassifier } from '@iofs-ts/core/model/classifier';
import { Op } from '@iofs-ts/core/operations';
import type { RingEvent } from '../events/reader.ts';
import type { KnownFile } from './known-file.ts';
import type { AggregatorSettings } from './messages.ts';
import type { Place } from './place.ts';
import type { Tallies } from './rows/tallies.ts';
import { CONTINUATION, PAGE_BYTES } from './stream.ts';

const READ = Op.read;

export class Judge {
  readonly classifier: Classifier | undefined;
  readonly #maxReadBytes: number;
  readonly #maxWriteBytes: number;
  readonly #tallies: Tallies;

  constructor({ model, maxReadBytes, maxWriteBytes }: AggregatorSettings, tallies: Tallies) {
    this.classifier = model && createClassifier(model);
    this.#maxReadBytes = maxReadBytes;
    this.#maxWriteBytes = maxWriteBytes;
    this.#tallies = tallies;
  }

  /** Counts the call in the place's run, and its time in the scope's histograms. */
  judge(event: RingEvent, timed: boolean, threadId: number, file: KnownFile, owner: string, place: Place): void {
    const { operation, offset, result, seconds } = event;
    const { run, scope } = place;
    const reads = operation === READ;
    const stream = file.stream(threadId, event.handle, operation);
    const pattern = stream.advance(event, file, reads ? this.#maxReadBytes : this.#maxWriteBytes, this.#maxReadBytes);
    if (operation !== run.operation || result !== run.bytes || pattern !== run.pattern || pattern === CONTINUATION) {
      place.flush(this.#tallies);
      run.operation = operation;
      run.bytes = result;
      run.pattern = pattern;
    }
    run.count++;
    if (stream.gap > 0) run.ahead++;
    run.seconds += seconds;
    if (seconds > run.maxSeconds) run.maxSeconds = seconds;
    if (result > 0) {
      // The low bits survive the cut to 32, and `%` on a real is slow.
      if ((offset & (PAGE_BYTES - 1)) !== 0) run.misaligned++;
      if (offset + result > run.end) run.end = offset + result;
      run.repeatedBytes += reads ? file.noteRead(owner, offset, result) : file.noteWrite(owner, offset, result);
    }
    if (pattern === CONTINUATION) {
      run.countedBytes = stream.sizedIn === scope.id ? offset - stream.offset : -1;
    } else {
      stream.sizedIn = scope.id;
      if (this.classifier && timed) {
        scope.accesses(operation).addClass(this.classifier.classify(reads ? 'read' : 'write', result, seconds));
      }
    }
    scope.operation(operation).addCall(event, timed);
  }
}
