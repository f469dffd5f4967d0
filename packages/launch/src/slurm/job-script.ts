/**
 * The script that `iofs-sbatch` submits. It starts with the user's directives and ends with the user's whole script,
 * so SLURM stores both at submission, as it would have stored the one.
 */
import { type ByteString, toBytes } from '@iofs-ts/linux/calls';
import { IofsError } from '@iofs-ts/core/errors';
import { quotedForScript } from '@iofs-ts/core/text/shell-quote';

export interface JobScript {
  text: ByteString;
  /** SLURM's default name for the job. */
  name: ByteString;
  /** The flags for `iofs batch`. */
  flags: string[];
  binDirectory: string;
  node: string;
}

/** The script's #! line, as the kernel splits it: the program, and all the rest as one argument. */
function interpreterOf(text: ByteString): ByteString[] {
  const [, program, argument] = /^#![ \t]*(\S+)[ \t]*([^\n]*?)[ \t]*(?:\n|$)/.exec(text) ?? [];
  if (!program) throw new IofsError('script-unwrappable', 'the script does not start with #! and an interpreter');
  return argument ? [program, argument] : [program];
}

/** SLURM reads directives up to the first line that is neither blank nor a comment. */
function leadingComments(text: ByteString): ByteString[] {
  const lines = text.split('\n').slice(1);
  const end = lines.findIndex((line) => !/^[ \t]*(#|$)/.test(line));
  return end < 0 ? lines : lines.slice(0, end);
}

/** The words of the script's `#SBATCH` lines. */
export function directivesOf(text: ByteString): ByteString[] {
  return leadingComments(text).flatMap((line) => (line.startsWith('#SBATCH') ? line.split(/\s+/) : []));
}

/** Gives the job its usual name. A later directive, the environment and the command line all override this one. */
function nameDirective(name: ByteString): ByteString {
  return `#SBATCH --job-name="${name.replace(/["\\\n]/g, '_')}"`;
}

export function wrapScript({ text, name, flags, binDirectory, node }: JobScript): ByteString {
  if (/scontrol[^\n]*Command/.test(text)) {
    throw new IofsError('script-unwrappable', 'the script asks scontrol for its own path, which iofs-sbatch hides');
  }
  const word = (value: string): ByteString => toBytes(quotedForScript(value));
  const start = `${interpreterOf(text).map(quotedForScript).join(' ')} "$iofs_script" "$@"`;
  const strict = flags.includes('--strict');
  const head = (skipped: number): ByteString =>
    [
      // Unlike dash, bash passes exported functions such as `module` on to an unmonitored script.
      '#!/bin/bash',
      nameDirective(name),
      ...leadingComments(text),
      'iofs_script=$(command -p mktemp -t iofs-script.XXXXXX 2>/dev/null || command -p mktemp "$PWD/.iofs-script.XXXXXX") || exit',
      `command -p tail -n +${skipped + 1} "$0" >"$iofs_script" || exit`,
      `iofs_bin=${word(binDirectory)} iofs_node=${word(node)}`,
      `if IOFS_PROBE= NODE_OPTIONS= "$iofs_node" ${process.execArgv.map(word).join(' ')} "$iofs_bin/../dist/start.cjs" can-batch >/dev/null 2>&1; then`,
      `  set -- batch ${flags.map(word).join(' ')} --remove "$iofs_script" -- ${start}`,
      '  IOFS_NODE=$iofs_node',
      '  . "$iofs_bin/launcher.sh"',
      'fi',
      `echo "iofs: ${strict ? '' : 'running unmonitored: '}$iofs_node cannot run iofs from $iofs_bin on this node" >&2`,
      strict ? 'rm -f "$iofs_script"; exit 125' : `exec ${start}`,
      '',
    ].join('\n');
  return head(head(0).split('\n').length - 1) + text;
}
