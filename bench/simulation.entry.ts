/** Diffuses heat on a grid and saves it after every so many sweeps. Prints the share of its time that saving took. */
import { closeSync, fsyncSync, openSync, renameSync, writeSync } from 'node:fs';

const SIDE = 1024;
const CHECKPOINTS = 10;
const WRITE_BYTES = 1 << 20;
const sweeps = Number(process.argv[2]);

function sweep(from: Float64Array, to: Float64Array): void {
  for (let at = SIDE; at < from.length - SIDE; at++) {
    to[at] = (from[at - 1]! + from[at + 1]! + from[at - SIDE]! + from[at + SIDE]!) / 4;
  }
}

/** As a careful program does it: a crash at any moment leaves a whole checkpoint. */
function save(grid: Float64Array): void {
  const fd = openSync('checkpoint.new', 'w');
  for (let at = 0; at < grid.byteLength;) at += writeSync(fd, grid, at, Math.min(WRITE_BYTES, grid.byteLength - at));
  fsyncSync(fd);
  closeSync(fd);
  renameSync('checkpoint.new', 'checkpoint');
}

let grid = new Float64Array(SIDE * SIDE).map((_, at) => 1 + (at % 97));
let next = grid.slice();
let ioMs = 0;
const startMs = performance.now();
for (let saved = 0; saved < CHECKPOINTS; saved++) {
  for (let done = 0; done < sweeps; done++) {
    sweep(grid, next);
    [grid, next] = [next, grid];
  }
  const beforeMs = performance.now();
  save(grid);
  ioMs += performance.now() - beforeMs;
}
console.log(ioMs / (performance.now() - startMs));
