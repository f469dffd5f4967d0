import type { Command } from 'commander';

export function defineSite(_program: Command): void {}
