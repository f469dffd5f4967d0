/** The subcommands that work on a collector's data directory, whether or not the collector runs. */
import type { Command } from 'commander';
import { plural } from '@iofs-ts/analysis/format/units';
import { UserTokens } from '@iofs-ts/collector/access/user-tokens';
import { printable } from '@iofs-ts/core/text/printable';
import { printLine, say } from '@iofs-ts/core/text/say';
import { dataDirectory } from './data-directory.ts';

export function printTable(rows: string[][]): void {
  const cells = rows.map((row) => row.map(printable));
  const widths = cells[0]!.map((_, column) => cells.reduce((most, row) => Math.max(most, row[column]!.length), 0));
  const lines = cells.map((row) => row.map((cell, column) => cell.padEnd(widths[column]!)).join('  '));
  printLine(lines.map((line) => line.trimEnd()).join('\n'));
}

export function addToken(command: Command, user: string): void {
  const tokens = new UserTokens(dataDirectory(command));
  printLine(tokens.add(user));
  say(`this token of ${user} cannot be shown again: ${tokens.directory} holds only its hash`);
}

export function listTokens(command: Command): void {
  const tokens = new UserTokens(dataDirectory(command));
  const rows = tokens.list().map(({ id, user, created }) => [id, user, created]);
  if (rows.length > 0) printTable([['ID', 'USER', 'CREATED'], ...rows]);
  else say(`${tokens.directory} holds no token: add one with \`iofs collector token add USER\``);
}

export function revokeTokens(command: Command, userOrId: string): void {
  const revoked = new UserTokens(dataDirectory(command)).revoke(userOrId);
  say(`revoked ${plural(revoked.length, 'token')} of ${revoked[0]!.user}`);
}
