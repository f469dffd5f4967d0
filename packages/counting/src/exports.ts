/**
 * The module's functions, as its host sees them. Each is described where `assembly/` defines it, and
 * `assembly/conforms.ts` checks that the two agree.
 */

/** The address of an object or of bytes in the module's memory. 0 stands for none. */
export type Address = number;

export interface SetUpExports {
  seedNames(random: number): void;
  setLargestCalls(readBytes: number, writeBytes: number): void;
  setClassCount(count: number): void;
  addModelRow(reads: boolean, index: number, slope: number, intercept: number, least: number, most: number): void;
  startTracing(): void;
  allocateBytes(bytes: number): Address;
  scratchStart(): Address;
}

export interface FileExports {
  findFile(mount: number, length: number): Address;
  useFile(file: Address): void;
  holdFile(file: Address): void;
  letFileGo(file: Address): void;
  keepNotes(file: Address): void;
  nameOf(file: Address): Address;
  nameLengthOf(file: Address): number;
  mountOf(file: Address): number;
  openedMsOf(file: Address): number;
  forgetReads(file: Address): void;
  noteTransfer(file: Address, owner: number, reads: boolean, start: number, end: number): number;
  inheritWrites(from: Address, to: Address, owner: number): number;
}

type Sums = [count: number, bytes: number, seconds: number, errors: number];
type Figures = [requested: number, result: number, offset: number, startMs: number, endMs: number, seconds: number];

export interface CallExports {
  setTime(nowMs: number): void;
  newCoverage(): Address;
  releaseCoverage(coverage: Address): void;
  lastCallMsOf(coverage: Address): number;
  newScope(mount: number): Address;
  newRow(): Address;
  newCaller(): Address;
  setCaller(
    caller: Address,
    scope: Address,
    processRow: Address,
    coverage: Address,
    pid: number,
    owner: number,
    pausedUntilMs: number,
  ): void;
  addCall(
    caller: Address,
    file: Address,
    operation: number,
    threadId: number,
    handle: number,
    ...rest: [...Figures, isTimed: boolean]
  ): void;
  countTotals(caller: Address, file: Address, operation: number, ...sums: Sums): void;
  countRewritten(caller: Address, file: Address, bytes: number): void;
}

export interface RingExports {
  setNamelessMount(mount: number): void;
  newRing(ringNumber: number, lastKind: number, lastBytes: number): Address;
  setPass(nowMs: number, limitMs: number): void;
  openWindow(ring: Address, cursor: number, head: number, bytes: number): Address;
  enlist(ring: Address): void;
  readRings(limitMs: number): number;
  dismissRings(): number;
  cursorOf(ring: Address): number;
  lastKindOf(ring: Address): number;
  lastBytesOf(ring: Address): number;
  takeRecord(ring: Address, bytes: number): boolean;
  forgetCallers(ring: Address): void;
  forgetRecords(ring: Address): void;
  fileIn(ring: Address, slot: number): Address;
  addRingTotals(ring: Address, slot: number, kind: number, ...sums: Sums): boolean;
  dated(ms: number): number;
  isEventKind(kind: number): boolean;
  addToLedger(ledger: Address): void;
}

export interface IntervalExports {
  setIntervalStart(startMs: number): void;
  capFileRows(): void;
  append(bytes: number): Address;
  beginMap(): number;
  endMap(map: number, entries: number): void;
  packArray(items: number): void;
  packFiles(scope: Address): void;
  packProcess(scope: Address, row: Address): number;
  packTotals(scope: Address): number;
  packedStart(): Address;
  takePacked(): number;
  takeWallSeconds(): number;
  takeBusySeconds(): number;
  takeLostEvents(): number;
  takePausedCalls(): number;
  clearInterval(): void;
}

/** A function that returns a boolean really returns 0 or 1. */
export type Exports = SetUpExports & FileExports & CallExports & RingExports & IntervalExports;
