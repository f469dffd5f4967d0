/** Runs the commands of launch.entry.ts from stored bytecode. The build makes that with `--compile NAME…`. */
import { runBundle, storeBytecode } from '@iofs-ts/core/bytecode';

if (process.argv[2] === '--compile') process.argv.slice(3).forEach(storeBytecode);
else runBundle('launch');
