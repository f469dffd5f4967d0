import type { Command } from 'commander';

export function defineModels(_program: Command): void {}
