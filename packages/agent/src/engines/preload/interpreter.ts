/** Takes all that the probe's rings tell besides plain calls, and hands each thing to its table. */
import type { Counting, ProbeReader } from '@iofs-ts/counting/counting';
import type { Address } from '@iofs-ts/counting/exports';
import { type ByteString, toText } from '@iofs-ts/linux/calls';
import { FLAGS, KINDS } from '@iofs-ts/probe/layout';
import type { CallerRecord, CallTotals, ExitRecord } from '../../events/call.ts';
import type { FeedSink } from '../../events/feed.ts';
import { Details } from './details.ts';
import { HostPaths } from './host-paths.ts';
import { Places } from './places.ts';
import { dataDirectoryOf, UncountedRows } from './uncounted.ts';
import type { RingWriter } from './writer.ts';

const { LAYER, MAPPING } = KINDS;

export class Interpreter {
  readonly counting: Counting;
  readonly places: Places;
  readonly details = new Details();
  readonly uncounted = new UncountedRows();
  /** Called when a ring has moved on to its next block. */
  readonly noteBlockRead: () => void;
  readonly #sink: FeedSink;

  constructor(sink: FeedSink, watched: readonly ByteString[], noteBlockRead: () => void) {
    this.#sink = sink;
    this.counting = sink.counting;
    this.places = new Places(watched);
    this.noteBlockRead = noteBlockRead;
    this.counting.exports.setNamelessMount(watched.indexOf('/'));
  }

  caller({ writer, address }: { writer: RingWriter; address: Address }, caller: CallerRecord & { uid: number }): void {
    writer.become(caller, this.#sink.meet(caller));
    this.counting.exports.forgetCallers(address);
  }

  exit({ call }: RingWriter, exit: ExitRecord): void {
    if (call.process) this.#sink.exit(call.process, exit);
  }

  damaged(writer: RingWriter): void {
    writer.reportUnseen(this.uncounted, 'damaged');
  }

  /** `totals.operation` is the kind of its calls. */
  totals(ring: Address, slot: number, { operation: kind, count, bytes, seconds, errors }: CallTotals): void {
    const { exports } = this.counting;
    if (!exports.addRingTotals(ring, slot, kind, count, bytes, seconds, errors)) return;
    if (kind === MAPPING) this.uncounted.addMapping(this.#textOf(exports.fileIn(ring, slot)), count, bytes, false);
    else this.details.layers.addTotals(kind - LAYER, count, bytes, seconds, errors);
  }

  /** What the counting module asks about calls, as opposed to a ring's memory. */
  answers(writerOf: (ringNumber: number) => RingWriter): Omit<ProbeReader, 'readRecord' | 'skipDamage'> {
    const { counting } = this;
    const sink = this.#sink;
    const hostPaths = new HostPaths();
    return {
      selectCaller(ring, mount, caller) {
        const { call } = writerOf(ring);
        call.mount = mount;
        sink.select(caller, call);
      },
      shorten(ring, endMs, seconds) {
        const call = Object.assign(writerOf(ring).call, { endMs, seconds });
        return sink.shorten(call) ? call.seconds : -1;
      },
      addRename: (ring, from, to, endMs) => sink.rename(Object.assign(writerOf(ring).call, { endMs }), from, to),
      placeName: (start, length) => this.places.place(counting.read(start, length)),
      toHostName: (start, length) => counting.writeScratch(hostPaths.of(counting.read(start, length))),
      nameDataset: (ring, start, length) => void (writerOf(ring).datasetName = counting.read(start, length)),
      reportUnnamed: (ring) => writerOf(ring).reportUnseen(this.uncounted, 'no-ring'),
      addLibraryCall: (ring, ...call) => this.#addLibraryCall(writerOf(ring), ...call),
      addStackSample: (stack, length, stackKey, file, fileKey, kind, weight, result, seconds, jumped) => {
        const readStack = (): ByteString => counting.read(stack, length);
        const readPath = (): string | null => this.#textOf(file);
        this.details.sites.add({ stackKey, readStack, fileKey, readPath, kind, weight, result, seconds, jumped });
      },
      addUnwatched: (file, reads, count, bytes) => this.#addUnwatched(file, reads, count, bytes),
      addStripeBytes: (file, bytes) => this.details.stripes.add(this.#textOf(file)!, bytes),
    };
  }

  #textOf(file: Address): string | null {
    return file === 0 ? null : this.#sink.textOf(file);
  }

  #addLibraryCall(
    writer: RingWriter,
    file: Address,
    tag: number,
    result: number,
    seconds: number,
    offset: number,
  ): void {
    const [kind, flags, path] = [tag & 255, tag >>> 16, this.#textOf(file)];
    if (kind === MAPPING)
      return this.uncounted.addMapping(path, 1, Math.max(0, result), (flags & FLAGS.WRITABLE) !== 0);
    const dataset = flags & FLAGS.SECOND ? toText(writer.datasetName) : undefined;
    this.details.layers.add({ operation: kind - LAYER, rank: writer.rank, path, dataset, result, seconds, offset });
  }

  #addUnwatched(file: Address, reads: boolean, count: number, bytes: number): void {
    const notes = this.#sink.notesOf(file);
    if (notes.outside === undefined) notes.outside = dataDirectoryOf(this.counting.textOf(file));
    if (notes.outside === null) return;
    const transfers = this.uncounted.outside(notes.outside)[reads ? 'read' : 'write'];
    transfers.count = Math.min(transfers.count + count, Number.MAX_SAFE_INTEGER);
    transfers.bytes = Math.min(transfers.bytes + bytes, Number.MAX_SAFE_INTEGER);
  }
}
