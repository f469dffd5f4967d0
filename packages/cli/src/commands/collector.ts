import type { Command } from 'commander';

export function defineCollector(_program: Command): void {}
