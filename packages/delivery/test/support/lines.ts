// A reader for line protocol that takes only what InfluxDB 1.x, 2.x and 3 all take, and read alike.
const WORD = String.raw`(?:[^\p{Cc}\\,= ]|\\[^\p{Cc}\\])+`;
const FIELD = String.raw`\w+=\d+(?:\.\d+)?(?:e[-+]\d+)?`;
const LINE = new RegExp(String.raw`^(\w+)((?:,${WORD}=${WORD})*) (${FIELD}(?:,${FIELD})*) (\d{19})\n$`, 'u');
const TAG = new RegExp(`,(${WORD})=(${WORD})`, 'gu');

export function parseLine(bytes) {
  const line = bytes.toString();
  const [, measurement, tagText, fieldText, time] = LINE.exec(line) ?? [];
  if (!measurement) throw new Error(`not valid: ${line}`);
  const tags = [...tagText.matchAll(TAG)].map((match) =>
    match.slice(1).map((word) => word.replace(/\\([,= ])/g, '$1')),
  );
  const fields = fieldText.split(',').map((pair) => [pair.split('=')[0], Number(pair.split('=')[1])]);
  const names = ['time', ...[...tags, ...fields].map(([name]) => name)];
  if (new Set(names).size < names.length || names.some((name) => name.startsWith('_'))) {
    throw new Error(`a name is repeated or reserved: ${line}`);
  }
  return { measurement, tags: Object.fromEntries(tags), fields: Object.fromEntries(fields), time: BigInt(time) };
}
