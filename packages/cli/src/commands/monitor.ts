import type { Command } from 'commander';

export function defineMonitor(_program: Command): void {}
