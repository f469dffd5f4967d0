/** The latency model, as `core/model/classifier.ts` defines it: the class with the tightest bound that a time is under. */

@unmanaged
class Bound {
  next: Bound | null = null;
  classIndex: i32 = 0;
  slope: f64 = 0;
  intercept: f64 = 0;
  leastBytes: f64 = 0;
  mostBytes: f64 = 0;
}

/** The classes of one direction. Calls mostly come in runs of one size and much the same time, so it keeps its answer. */
@unmanaged
export class Model {
  first: Bound | null = null;
  last: Bound | null = null;
  private bytes: f64 = -1;
  /** The last answer holds for calls of the same size whose time lies in this half-open range. */
  private fromSeconds: f64 = 0;
  private toSeconds: f64 = 0;
  private found: i32 = 0;

  classify(bytes: f64, seconds: f64): i32 {
    if (bytes !== this.bytes || seconds < this.fromSeconds || seconds >= this.toSeconds) this.search(bytes, seconds);
    return this.found;
  }

  private search(bytes: f64, seconds: f64): void {
    this.bytes = bytes;
    this.fromSeconds = -Infinity;
    this.toSeconds = Infinity;
    this.found = classCount - 1;
    for (let bound = this.first; bound; bound = bound!.next) {
      if (bytes < bound.leastBytes || bytes > bound.mostBytes) continue;
      const limit = bound.slope * bytes + bound.intercept;
      if (limit <= seconds) {
        if (limit > this.fromSeconds) this.fromSeconds = limit;
      } else if (limit < this.toSeconds) {
        this.toSeconds = limit;
        this.found = bound.classIndex;
      }
    }
  }
}

export const readModel = new Model();
export const writeModel = new Model();
/** With the last one, which is for calls in no class. 0 without a model. */
export let classCount = 0;

export function setClassCount(count: i32): void {
  classCount = count;
}

export function addModelRow(
  reads: bool,
  index: i32,
  slope: f64,
  intercept: f64,
  leastBytes: f64,
  mostBytes: f64,
): void {
  const model = reads ? readModel : writeModel;
  const bound: Bound = { next: null, classIndex: index, slope, intercept, leastBytes, mostBytes };
  if (model.last) model.last!.next = bound;
  else model.first = bound;
  model.last = bound;
}
