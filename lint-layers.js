// The linter's rule on import directions. A package or folder may import only from those in a later layer, so there is
// no cycle between them. A file that is not listed belongs to no layer.
import { dirname, join, relative, resolve } from 'node:path';

const LAYERS = {
  packages: 'cli > trial > launch collector > report > analysis agent > counting > delivery probe > linux > core',
  'packages/cli/src': 'commands > budget collector manual models push reports slurm > settings',
  'packages/launch/src': 'slurm service doctor > mount > run > view > process > setup',
  'packages/trial/src': 'measure > fixes > runs > keep > journal',
  'packages/collector/src': 'pages > http week > load > jobs wire > access',
  'packages/report/src': 'calibration > page perfetto > html terminal',
  'packages/analysis/src': 'load > verdict > coverage darshan > findings > fit tally > format > summary',
  'packages/agent/src': 'monitor calibrate > aggregate engines > events',
  'packages/agent/src/engines': 'table.ts > direct fuse-native preload > fuse > engine.ts',
  'packages/delivery/src': 'forward > sinks > points spool',
  'packages/core/src': 'model profile > output wire > text',
};

/** Why the file `from` may not import `specifier`, if it may not. `from` is a path from the repository's root. */
export function objection(from, specifier) {
  const named = /^@iofs-ts\/([^/]+)\/(.*)/.exec(specifier);
  if (!named && !specifier.startsWith('.')) return undefined;
  const to = named ? `packages/${named[1]}/src/${named[2]}.ts` : join(dirname(from), specifier);
  const [source, target] = [from.split('/'), to.split('/')];
  const depth = source.findIndex((name, at) => name !== target[at]);
  const parent = source.slice(0, depth).join('/');
  if (!LAYERS[parent]) return undefined;
  if (parent === 'packages' && !named) return 'Import another package by its name.';

  const layers = LAYERS[parent].split(' > ').map((layer) => layer.split(' '));
  const names = [source[depth], target[depth]];
  const [above, below] = names.map((name) => layers.findIndex((layer) => layer.includes(name)));
  const unlisted = names.filter((name) => !layers.flat().includes(name));
  if (unlisted.some((name) => name.includes('.'))) return undefined;
  if (unlisted.length > 0) return `Give ${parent}/${unlisted[0]} a layer in lint-layers.js.`;
  return above < below ? undefined : `${names[0]} may not import ${names[1]}: ${LAYERS[parent]}`;
}

function create(context) {
  const file = relative(import.meta.dirname, resolve(context.filename));
  const check = ({ source }) => {
    const message = typeof source?.value === 'string' && objection(file, source.value);
    if (message) context.report({ node: source, message });
  };
  return {
    ImportDeclaration: check,
    ImportExpression: check,
    ExportNamedDeclaration: check,
    ExportAllDeclaration: check,
  };
}

export default { meta: { name: 'layers' }, rules: { downwards: { create } } };
