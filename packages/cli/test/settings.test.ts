import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Command } from 'commander';
import fc from 'fast-check';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { need, SAMPLES } from '../../../test/support/need.ts';
import { scratch } from '../../../test/support/scratch.ts';
import { parseConfig } from '../src/settings/config-file.ts';
import { addSettingFlags } from '../src/settings/flags.ts';
import { loadSettings } from '../src/settings/load.ts';

afterEach(() => vi.unstubAllEnvs());

function file(content, name = 'iofs.conf') {
  const path = join(scratch(), name);
  writeFileSync(path, content);
  return path;
}

function load({ config = '', env = {}, flags = [], groups = ['agent', 'sinks', 'collectorClient'] } = {}) {
  vi.unstubAllEnvs();
  for (const [name, value] of Object.entries({ IOFS_CONFIG_PATH: file(config), ...env })) vi.stubEnv(name, value);
  const command = addSettingFlags(new Command().exitOverride(), groups).parse(flags, { from: 'user' });
  return { ...loadSettings(command), configPath: undefined };
}

function failure(input) {
  try {
    load(input);
  } catch (error) {
    expect(error.exitCode).toBe(2);
    return error.message.replaceAll(/\S*\/iofs-test-\w+\//g, '');
  }
  throw new Error('it was accepted');
}

const INFLUX = 'influxdb-address = http://db:8086\ninfluxdb-database = io\n';

describe('sources', () => {
  test('have defaults, and no sink or mode', () => {
    const settings = load();
    expect(settings).toMatchObject({ engine: 'direct', mode: undefined, intervalSeconds: 1, allowOther: false });
    expect(settings).toMatchObject({ maxThreads: 64, directoryCacheSeconds: 0, given: [] });
    expect(settings.delivery).toMatchObject({ influx: undefined, collector: undefined, drainMs: 5000 });
  });

  test('flags beat the environment, which beats the file', () => {
    const config = 'interval = 2';
    const env = { IOFS_INTERVAL: '3' };
    const intervals = [{ config }, { config, env }, { config, env, flags: ['-i', '4'] }].map(load);
    expect(intervals.map((settings) => settings.intervalSeconds)).toEqual([2, 3, 4]);
  });

  test("an empty flag turns off the file's server", () => {
    expect(load({ config: INFLUX, flags: ['--in-server='] }).delivery.influx).toBeUndefined();
  });

  test('tags add up over all sources, as in iofs 0.8', () => {
    const config = 'influxdb-tags = cluster=a,rack=1,gone=x\ninfluxdb-tags = room=big\\ hall';
    const { tags } = load({ config, flags: ['-t', 'rack=2', '--in-tags=q=a\\,b,gone='] });
    expect(tags).toEqual({ cluster: 'a', rack: '2', room: 'big hall', q: 'a,b' });
  });

  test("a stronger source replaces the collectors' list", () => {
    const config = 'collector = http://a:1\ncollector = https://b/v1/batches';
    expect(load({ config }).delivery.collector.urls).toEqual(['http://a:1', 'https://b']);
    const flags = ['--collector', 'c:1,d:2', '--collector=e:3'];
    expect(load({ config, flags }).delivery.collector.urls).toEqual(['http://c:1', 'http://d:2', 'http://e:3']);
  });

  test("a command sees only its groups, so a collector never takes the agents' collector for its own", () => {
    const { delivery } = load({ config: `${INFLUX}collector = http://self`, groups: ['sinks'] });
    expect([delivery.collector, delivery.influx.database]).toEqual([undefined, 'io']);
  });
});

describe('iofs 0.8', () => {
  test('every flag is taken', () => {
    const flags =
      `-v 10 -i 5 -l /l -O /o --in-server http://db:8086/ --in-db=d --in-username u --in-password p -t a=b -a
      --es-server search --es-port 9201 --es-uri idx --classificationfile /m.csv --csv-rw-path /t.csv`.split(/\s+/);
    expect(load({ flags })).toMatchObject({
      verbosity: 10,
      intervalSeconds: 5,
      logfile: '/l',
      allowOther: true,
      classificationfile: '/m.csv',
      csvRwPath: '/t.csv',
      tags: { a: 'b' },
      delivery: {
        outfile: '/o',
        influx: { url: 'http://db:8086', version: 1, database: 'd', username: 'u', password: 'p' },
        elasticsearch: { url: 'http://search:9201', index: 'idx' },
      },
    });
  });

  test('its example config is read, with every key turned on', (context) => {
    need(context, 'samples');
    const example = readFileSync(join(SAMPLES, 'iofs-0.8/example.conf'), 'utf8');
    expect(load({ config: example }).given).toEqual([]);
    const settings = load({ config: example.replace(/^#(?=\w)/gm, '') });
    expect(settings.given).toHaveLength(13);
    expect(settings.delivery).toMatchObject({ outfile: '/tmp/iofs.out', tags: { cluster: 'test' } });
  });
});

describe('files as people save them', () => {
  const clean = `${INFLUX}influxdb-password = pä#ss=1\ninterval = 2\nmode = cached\n`;
  const utf16 = Buffer.from(`\ufeff${clean}`, 'utf16le');

  test.each([
    ['BOM and CRLF', `\ufeff${clean.replaceAll('\n', '\r\n')}`],
    ['UTF-16', utf16],
    ['big-endian UTF-16', Buffer.from(utf16).swap16()],
    ['tabs, blank lines and comments', clean.replaceAll(' = ', '\t=\t').replaceAll('\n', ' # why\n\n  ')],
    ['capitals and underscores', clean.replace('influxdb-address', 'INFLUXDB_Address').replace('cached', 'Cached')],
    ['quotes', clean.replace(/= (.*)/g, '= "$1"')],
    ['each line a quoted cell', clean.replace(/(.*) = (.*)/g, '"$1 = ""$2"""')],
    ['no-break spaces', clean.replaceAll(' ', '\u00a0')],
    ['a comment straight after a number', clean.replace('= 2', '= 2#seconds')],
  ])('%s', (_, config) => expect(load({ config })).toEqual(load({ config: clean })));

  test('a password in a legacy code page is refused, not garbled', () => {
    expect(failure({ config: Buffer.from(clean, 'latin1') })).toMatch(/^iofs.conf:3: influxdb-password .* UTF-8/);
  });
});

describe('secrets', () => {
  test.each([
    ['a#b=c', 'a#b=c'],
    ['#first', '#first'],
    ['a=b # comment', 'a=b'],
    ['"with #space" # comment', 'with #space'],
    ['"half', '"half'],
  ])('the password %s survives', (written, password) => {
    expect(load({ config: `${INFLUX}influxdb-password = ${written}` }).delivery.influx.password).toBe(password);
  });

  test('any word is read as iofs 0.8 read it', () => {
    const word = fc.stringMatching(/^[!#-&(-~]{2,20}$/);
    fc.assert(fc.property(word, (text) => parseConfig(`influxdb-password = ${text}`, 'f')[0].text === text));
  });

  test('come from the stronger of a value and a file', () => {
    const flags = ['--collector=c', '--token-file', file('from-file\r\n', 'token')];
    const padded = ['--collector=c', '--token-file', file(' \n padded \r\n  \t\n\n', 'padded')];
    expect(load({ flags: padded }).delivery.collector.token).toBe('padded');
    const env = { IOFS_TOKEN: 'from-env' };
    expect(load({ flags, env }).delivery.collector.token).toBe('from-file');
    expect(load({ config: 'collector = c\ntoken-file = /none', env }).delivery.collector.token).toBe('from-env');
  });

  test('are taken out of an address', () => {
    const { influx } = load({ flags: ['--in-server=https://me:p%40ss@db/influx/', '--in-db=d'] }).delivery;
    expect(influx).toMatchObject({ url: 'https://db/influx', username: 'me', password: 'p@ss' });
  });

  test.each([
    'influxdb-password hunter2',
    'influxdb-password hunter2=x',
    'hunter2',
    'token = hunter2 x',
    'influxdb-address = http://db/?p=hunter2',
    'collector = http://me:hunter2@c',
  ])('stay out of the message for "%s"', (config) => expect(failure({ config })).not.toContain('hunter2'));
});

describe('mistakes', () => {
  test.each([
    ['\n\nintervall = 2', 'iofs.conf:3: unknown key intervall: did you mean interval?'],
    ['in-server = x', 'iofs.conf:1: unknown key in-server: did you mean influxdb-address?'],
    ['__proto__ = x', 'iofs.conf:1: unknown key __proto__'],
    ['[section]', 'iofs.conf:1: expected "key = value"'],
    ['interval = 10x\ninterval = 1', 'iofs.conf:1: interval must be 0.05 to 86400 seconds'],
    ['interval = 0,5', 'iofs.conf:1: interval must be'],
    ['interval = 0', 'iofs.conf:1: interval must be'],
    ['allow-other = nope', 'iofs.conf:1: allow-other must be true or false, not "nope"'],
    ['spool-size = 12', 'iofs.conf:1: spool-size must be a size of at least 64K'],
    ['influxdb-tags = a=b,c', 'iofs.conf:1: influxdb-tags must be key=value pairs'],
    ['influxdb-address = ftp://db', 'iofs.conf:1: influxdb-address must be an http or https address'],
    ['influxdb-address = db', 'iofs.conf:1: influxdb-address needs a database'],
    [`${INFLUX}influxdb-version = 2`, 'needs an organisation'],
    [`${INFLUX}influxdb-token-file = /none`, 'iofs.conf:3: influxdb-token-file: cannot read the file /none'],
    ['elasticsearch-uri = Upper', 'iofs.conf:1: elasticsearch-uri must be an index name'],
    ['ca-file = /dev/null', 'iofs.conf:1: ca-file: /dev/null holds no certificate'],
    ['collector = c\ntoken = a\ntoken-file = /t', 'are both set'],
  ])('%j', (config, message) => expect(failure({ config })).toContain(message));

  test('a flag or a variable is named as it was given', () => {
    expect(failure({ flags: ['--mode', 'fast'] })).toBe('--mode must be exact or cached, not "fast"');
    expect(failure({ env: { IOFS_MAX_THREADS: '1.5' } })).toMatch(/^IOFS_MAX_THREADS must be a whole number/);
  });

  test('a named config file must exist, and must end', () => {
    expect(failure({ env: { IOFS_CONFIG_PATH: '/none' } })).toContain('cannot read the config file /none');
    expect(failure({ flags: ['--config', '/dev/zero'] })).toContain('over the limit');
  });
});
