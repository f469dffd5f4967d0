/** The state that `iofs` was started with, as bin/launcher.sh recorded it before the shell and Node changed it. */
import { readFileSync } from 'node:fs';
import { type ByteString, toBytes } from '@iofs-ts/linux/calls';

/** Plain data, so that it can be handed to the process that becomes the command. */
export interface InheritedState {
  /** `NAME=value`, in the original order. */
  env: ByteString[];
  /** The open descriptors. */
  fds: number[];
  /** Sets of signals in hexadecimal, as in /proc. */
  ignoredSignals: string;
  blockedSignals: string;
  umask: number;
  /**
   * The soft limits, indexed by the kernel's numbers and spelt as in /proc. The launcher and Node raise them for iofs
   * itself.
   */
  softLimits: string[];
}

/**
 * The record is the output of one `cat`. That prints its own name, from /proc/self/comm, between the state and the
 * environment.
 */
const SEPARATOR = '\ncat\n';

/** Takes the record out of `process.env`, so that it reaches no other process. */
function takeRecord(): string {
  const count = Number(process.env['_IOFS_PARTS'] ?? 0);
  const parts = Array.from({ length: count }, (_, index) => process.env[`_IOFS_PART_${index}`] ?? '');
  for (const name of Object.keys(process.env)) if (name.startsWith('_IOFS_')) delete process.env[name];
  return Buffer.from(parts.join(''), 'base64').toString('latin1');
}

function strings(block: string): ByteString[] {
  return block.split('\0').slice(0, -1);
}

/**
 * Reads the launcher's record. Call it once, before an engine starts. Without the launcher, the state is what Node has
 * left of it.
 */
export function takeInheritedState(): InheritedState {
  const fds = process.env['_IOFS_FDS']?.split(' ').filter(Boolean).map(Number) ?? [0, 1, 2];
  const record = takeRecord();
  const split = record.indexOf(SEPARATOR);
  const field = (name: string): string | undefined =>
    new RegExp(`^${name}\\s+(\\w+)`, 'm').exec(record.slice(0, split))?.[1];
  const env = split < 0 ? [] : strings(record.slice(split + SEPARATOR.length));
  const recorded = split >= 0;
  const umask = process.umask(0o077);
  process.umask(umask);
  return {
    env: recorded ? env : Object.entries(process.env).map(([name, value]) => toBytes(`${name}=${value}`)),
    fds,
    ignoredSignals: field('SigIgn:') ?? '0',
    blockedSignals: field('SigBlk:') ?? '0',
    umask,
    softLimits: [...record.slice(0, split).matchAll(/^Max [a-z ]+? +(\d+|unlimited) /gm)].map((row) => row[1]!),
  };
}

/** The last `count` arguments of this process, byte for byte. */
export function lastArguments(count: number): ByteString[] {
  return count === 0 ? [] : strings(readFileSync('/proc/self/cmdline', 'latin1')).slice(-count);
}

export function variableOf(env: ByteString[], name: string): ByteString | undefined {
  return env.find((entry) => entry.startsWith(`${name}=`))?.slice(name.length + 1);
}

export function withVariables(env: ByteString[], values: Record<string, ByteString>): ByteString[] {
  const kept = env.filter((entry) => !Object.hasOwn(values, entry.split('=', 1)[0]!));
  return [...kept, ...Object.entries(values).map(([name, value]) => `${name}=${value}`)];
}

export function ignores(inherited: InheritedState, signal: number): boolean {
  return ((BigInt(`0x${inherited.ignoredSignals}`) >> BigInt(signal - 1)) & 1n) === 1n;
}
