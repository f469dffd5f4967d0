/** A function's name as its author wrote it. */

const FORTRAN_SOURCE = /\.(f|for|ftn|f\d\d)$/i;
/** The compiler's copies: `save.constprop.0`, `save(int) [clone .cold]`. */
const CLONE = /( \[clone [^\]]*\])+$|(\.(constprop|isra|part|cold|lto_priv|_omp_fn|\d+))+$/;

function withoutParameters(name: string): string {
  const bare = name.replace(/\)( const| volatile| &&?)+$/, ')');
  if (!bare.endsWith(')') || bare.endsWith('operator()')) return name;
  for (let at = bare.length - 1, depth = 0; at > 0; at--) {
    depth += Number(bare[at] === ')') - Number(bare[at] === '(');
    if (depth === 0) return bare.slice(0, at);
  }
  return name;
}

export function sourceName(symbol: string, file = ''): string {
  const name = withoutParameters(symbol.replace(CLONE, '')).replace(/\[abi:\w+\]|\(anonymous namespace\)::/g, '');
  const inModule = /^__\w+?_MOD_(\w+)$/.exec(name)?.[1];
  if (name === 'MAIN__') return 'main';
  return inModule ?? (FORTRAN_SOURCE.test(file) ? name.replace(/_$/, '') : name);
}
