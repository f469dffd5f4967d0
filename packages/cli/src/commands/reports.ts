import type { Command } from 'commander';

export function defineReports(_program: Command): void {}
