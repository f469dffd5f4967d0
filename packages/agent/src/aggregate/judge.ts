/** Judges a successful read or write against its file's history. Whichever worker holds that history does it. */
import { type Classifier, createClassifier } from '@iofs-ts/core/model/classifier';
import { Op } from '@iofs-ts/core/operations';
import type { RingEvent } from '../events/reader.ts';
import { Access } from './access.ts';
import type { KnownFile } from './known-file.ts';
import type { AggregatorSettings } from './messages.ts';
import type { ScopeTally } from './scope-tally.ts';
import { CONTINUATION, PAGE_BYTES } from './stream.ts';

const READ = Op.read;

export class Judge {
  readonly classifier: Classifier | undefined;
  readonly #settings: AggregatorSettings;
  readonly #access = new Access();

  constructor(settings: AggregatorSettings) {
    this.#settings = settings;
    this.classifier = settings.model && createClassifier(settings.model);
  }

  /** Counts the call in the scope's histograms, and returns what the rows need. The result is used again. */
  judge(event: RingEvent, timed: boolean, threadId: number, file: KnownFile, owner: string, scope: ScopeTally): Access {
    const { operation, offset, result, seconds } = event;
    const { maxReadBytes, maxWriteBytes } = this.#settings;
    const reads = operation === READ;
    const access = this.#access;
    const stream = file.stream(threadId, event.handle, operation);
    const pattern = stream.advance(event, file, reads ? maxReadBytes : maxWriteBytes, maxReadBytes);
    access.bytes = result;
    access.seconds = seconds;
    access.pattern = pattern;
    if (result > 0) {
      // The low bits survive the cut to 32, and `%` on a real is slow.
      access.misaligned = (offset & (PAGE_BYTES - 1)) !== 0;
      access.end = offset + result;
      access.repeatedBytes = reads ? file.noteRead(owner, offset, result) : file.noteWrite(owner, offset, result);
    } else {
      access.misaligned = false;
      access.end = access.repeatedBytes = 0;
    }
    const tally = scope.accesses(operation);
    if (pattern === CONTINUATION) {
      access.countedBytes = stream.sizedIn === scope.id ? offset - stream.offset : -1;
    } else {
      stream.sizedIn = scope.id;
      if (this.classifier && timed) tally.addClass(this.classifier.classify(reads ? 'read' : 'write', result, seconds));
    }
    tally.add(access);
    scope.operation(operation).addCall(event, timed);
    return access;
  }
}
