/** Turns objects and offsets into files, lines and functions, without holding up its caller. */
import { statSync } from 'node:fs';
import type { Frame } from '@iofs-ts/core/details';
import { Addr2line } from './addr2line.ts';
import { readElf } from './elf.ts';
import type { NativeFrame } from './stack-sample.ts';

const MAX_RUNNING = 2;
const MAX_OFFSETS_PER_RUN = 2000;
const MAX_OBJECTS = 256;
/** Of all objects together. Past it they are forgotten, and asked for again where a new stack has them. */
const MAX_KNOWN_OFFSETS = 32_768;
/** Each run reads the debug information afresh, so a program that keeps showing new stacks is asked ever more rarely. */
const FIRST_PAUSE_MS = 1000;
const LONGEST_PAUSE_MS = 10 * 60_000;
const POLL_MS = 2;

interface Program {
  path: string;
  buildId: string;
  firstSeenMs: number;
  frames: Map<number, Frame[]>;
  wanted: Set<number>;
  notBeforeMs: number;
  pauseMs: number;
  run?: { tool: Addr2line; offsets: number[]; hasSymbols: boolean };
}

/** A file that was built again since it was loaded would give wrong lines. */
function isUnchanged({ path, buildId, firstSeenMs }: Program, idOnDisk: string): boolean {
  if (buildId || idOnDisk) return buildId === idOnDisk;
  try {
    return statSync(path).ctimeMs <= firstSeenMs + 1;
  } catch {
    return false;
  }
}

export class Symbolizer {
  readonly #programs = new Map<string, Program>();

  /** Call it when a frame is first seen. An object without a build id must not have changed after that moment. */
  meet({ object: path, buildId }: NativeFrame): Program | undefined {
    const key = `${buildId} ${path}`;
    let program = this.#programs.get(key);
    if (!program) {
      if (!path.startsWith('/') || !this.#makeRoom()) return undefined;
      const times = { firstSeenMs: Date.now(), notBeforeMs: 0, pauseMs: FIRST_PAUSE_MS };
      program = { path, buildId, frames: new Map(), wanted: new Set(), ...times };
    }
    // This keeps the map in the order of use.
    this.#programs.delete(key);
    this.#programs.set(key, program);
    return program;
  }

  /** The frames at an offset, the inlined ones first. Until they are known it returns nothing, and queues the offset. */
  framesAt(frame: NativeFrame): Frame[] | undefined {
    const program = this.meet(frame);
    if (!program) return [{ object: frame.object, offset: frame.offset }];
    const frames = program.frames.get(frame.offset);
    if (!frames) program.wanted.add(frame.offset);
    return frames;
  }

  /** Collects the answers that have come, and asks for more. */
  advance(hurry = false): void {
    const programs = [...this.#programs.values()];
    const known = programs.reduce((sum, { frames }) => sum + frames.size, 0);
    if (known > MAX_KNOWN_OFFSETS && !hurry) for (const { frames } of programs) frames.clear();
    for (const program of programs) if (program.run?.tool.isDone()) this.#collect(program);
    for (const program of programs) {
      const due = !program.run && program.wanted.size > 0 && (hurry || Date.now() >= program.notBeforeMs);
      if (due && programs.filter(({ run }) => run).length < MAX_RUNNING) this.#start(program);
    }
  }

  /** Resolves every queued offset. One that has no answer within the time keeps just its object and offset. */
  finish(patienceMs: number): void {
    const programs = [...this.#programs.values()];
    const pause = new Int32Array(new SharedArrayBuffer(4));
    for (const deadline = performance.now() + patienceMs; performance.now() < deadline;) {
      this.advance(true);
      if (programs.every(({ wanted }) => wanted.size === 0)) return;
      Atomics.wait(pause, 0, 0, POLL_MS);
    }
    for (const program of programs) {
      if (program.run) this.#collect(program);
      this.#settle(program, [...program.wanted], () => undefined);
    }
  }

  /** A standing agent meets ever new programs, so the one that was used longest ago gives way, if nobody waits for it. */
  #makeRoom(): boolean {
    if (this.#programs.size < MAX_OBJECTS) return true;
    for (const [key, { wanted }] of this.#programs) if (wanted.size === 0) return this.#programs.delete(key);
    return false;
  }

  #start(program: Program): void {
    const offsets = [...program.wanted].slice(0, MAX_OFFSETS_PER_RUN);
    const elf = readElf(program.path);
    if (elf && (elf.mayHaveLines || elf.hasSymbols) && isUnchanged(program, elf.buildId)) {
      program.run = { tool: new Addr2line(program.path, offsets), offsets, hasSymbols: elf.hasSymbols };
    } else {
      this.#settle(program, [...program.wanted], () => undefined);
    }
  }

  #collect(program: Program): void {
    const { tool, offsets, hasSymbols } = program.run!;
    const answers = tool.finish();
    program.run = undefined;
    program.pauseMs = Math.min(2 * program.pauseMs, LONGEST_PAUSE_MS);
    program.notBeforeMs = Date.now() + program.pauseMs;
    // In a stripped object, addr2line names the nearest exported function, which may be any other.
    this.#settle(program, offsets, (offset) => answers.get(offset)?.filter((frame) => hasSymbols || frame.line));
  }

  #settle(program: Program, offsets: number[], answer: (offset: number) => Frame[] | undefined): void {
    for (const offset of offsets) {
      const place = { object: program.path, offset };
      const frames = (answer(offset) ?? []).map((frame) => (frame.file ? frame : { ...frame, ...place }));
      program.frames.set(offset, frames.length > 0 ? frames : [place]);
      program.wanted.delete(offset);
    }
  }
}
