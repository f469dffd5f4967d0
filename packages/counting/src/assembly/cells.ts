/** Memory without a garbage collector. Every class here is `@unmanaged`: its objects are plain addresses. */

/** An array whose length its owner knows. Indexes are not checked. */
@unmanaged
export class Cells<T> {
  get(index: i32): T {
    return load<T>(changetype<usize>(this) + <usize>index * sizeof<T>());
  }

  set(index: i32, value: T): void {
    store<T>(changetype<usize>(this) + <usize>index * sizeof<T>(), value);
  }
}

export function addTo(cells: Cells<f64>, index: i32, amount: f64): void {
  cells.set(index, cells.get(index) + amount);
}

/** Zeros that last until `release`. */
export function allocate<T>(bytes: usize): T {
  const address = heap.alloc(bytes);
  memory.fill(address, 0, bytes);
  return changetype<T>(address);
}

export function allocateCells<T>(length: i32): Cells<T> {
  return allocate<Cells<T>>(<usize>length * sizeof<T>());
}

export function release<T>(object: T): void {
  heap.free(changetype<usize>(object));
}

/** Copies whole words, so it may read and write up to 7 bytes more. For few bytes, `memory.copy` is much slower. */
export function copyWords(to: usize, from: usize, bytes: usize): void {
  for (let at: usize = 0; at < bytes; at += 8) store<u64>(to + at, load<u64>(from + at));
}

/** A word of which only the first `bytes`, or all 8, are kept. */
export function loadUpTo(address: usize, bytes: i32): u64 {
  const word = load<u64>(address);
  return bytes >= 8 ? word : word & ~(u64.MAX_VALUE << u64(8 * bytes));
}
