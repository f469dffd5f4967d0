import type { Command } from 'commander';

export function definePush(_program: Command): void {}
