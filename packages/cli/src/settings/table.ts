/** The one table of settings. A row's name is its config key, and in capitals after `IOFS_` its environment variable. */
import { ENGINES, MODES } from '@iofs-ts/core/batch';
import * as format from './formats.ts';

export type SettingGroup = 'agent' | 'sinks' | 'collectorClient' | 'slurm';

export interface Setting<Value = unknown> {
  group: SettingGroup;
  /**
   * The flag, in commander's notation. Secrets that iofs 0.8 did not take as flags have none, since `ps` shows flags.
   */
  flag: string | null;
  format: format.SettingFormat<Value>;
  help: string;
  default?: string;
  /** A secret's value is never shown. It can also come from the file that the row `<key>-file` names. */
  secret?: boolean;
  /** When it is repeated, `list` joins the values of one source, and `merge` those of all sources. */
  repeat?: 'list' | 'merge';
}

type Extras = Pick<Setting, 'default' | 'secret' | 'repeat'>;

function rowsOf(group: SettingGroup) {
  return <Value>(
    flag: string | null,
    read: format.SettingFormat<Value>,
    help: string,
    extras?: Extras,
  ): Setting<Value> => {
    return { group, flag, format: read, help, ...extras };
  };
}

const agent = rowsOf('agent');
const sink = rowsOf('sinks');
const client = rowsOf('collectorClient');
const slurm = rowsOf('slurm');
const {
  boolean,
  indexName,
  integer,
  names,
  oneOf,
  path,
  percentage,
  userPath,
  seconds,
  size,
  tags,
  text,
  token,
  url,
  urls,
} = format;
const secret = { secret: true };

// prettier-ignore
export const SETTINGS = {
  'engine': agent('--engine <name>', oneOf(ENGINES), 'direct, fuse-native or preload', { default: 'direct' }),
  'mode': agent('--mode <name>', oneOf(MODES), 'exact sees every call; cached lets the kernel cache and read ahead'),
  'interval': agent('-i, --interval <seconds>', seconds(0.05, 86_400), 'time between two batches', { default: '1' }),
  'verbosity': agent('-v, --verbosity <level>', integer(0, 1000), 'how much to log; 0 is problems only', { default: '1' }),
  'logfile': agent('-l, --logfile <file>', path, 'where the agent logs'),
  'allow-other': agent('-a, --allow-other', boolean, 'let other users into the mount', { default: 'false' }),
  'classificationfile': agent('--classificationfile <file>', path, 'latency model that classifies reads and writes'),
  'csv-rw-path': agent('--csv-rw-path <file>', path, 'trace with a row for each read, write, open and getattr'),
  'max-threads': agent('--max-threads <count>', integer(1, 1024), 'most threads that serve one mount; unless given, fewer to keep within 400 MB', { default: '64' }),
  'directory-cache': agent('--directory-cache <seconds>', seconds(0, 86_400), 'how long the kernel may remember a directory', { default: '0' }),
  'sites': agent('--no-sites', boolean, 'under preload, do not sample the lines that make the calls', { default: 'true' }),
  'max-profile-size': agent('--max-profile-size <size>', size, 'limit on the profile of a mount, or on those of the preload service', { default: '256M' }),

  'outfile': sink('-O, --outfile <file>', path, 'also write the line protocol to this file'),
  'max-outfile-size': sink('--max-outfile-size <size>', size, 'limit on the outfile and its older part', { default: '64M' }),
  'influxdb-address': sink('--in-server <url>', url, 'InfluxDB server'),
  'influxdb-database': sink('--in-db <name>', text, 'InfluxDB database, or bucket on 2.x'),
  'influxdb-version': sink('--in-version <number>', oneOf(['1', '2', '3']), '1, 2 or 3; without it, 2 if an organisation is set, or else 1'),
  'influxdb-org': sink('--in-org <name>', text, 'organisation on InfluxDB 2.x'),
  'influxdb-username': sink('--in-username <name>', text, 'user on InfluxDB 1.x'),
  'influxdb-password': sink('--in-password <password>', text, 'password of that user; others can see a flag, so prefer a file', secret),
  'influxdb-password-file': sink('--in-password-file <file>', path, 'file that holds the InfluxDB password'),
  'influxdb-token': sink(null, token, 'token for InfluxDB 2.x or 3', secret),
  'influxdb-token-file': sink('--in-token-file <file>', path, 'file that holds the InfluxDB token'),
  'influxdb-tags': sink('-t, --in-tags <k=v,k=v>', tags, 'tags to add to every point', { repeat: 'merge' }),
  'elasticsearch-address': sink('--es-server <url>', url, 'Elasticsearch or OpenSearch server'),
  'elasticsearch-port': sink('--es-port <port>', integer(1, 65_535), 'its port, if the address has none'),
  'elasticsearch-uri': sink('--es-uri <index>', indexName, 'its index', { default: 'iofs' }),
  'elasticsearch-username': sink('--es-username <name>', text, 'user on Elasticsearch'),
  'elasticsearch-password': sink(null, text, 'password of that user', secret),
  'elasticsearch-password-file': sink('--es-password-file <file>', path, 'file that holds the Elasticsearch password'),
  'elasticsearch-api-key': sink(null, token, 'encoded API key, in place of a user', secret),
  'elasticsearch-api-key-file': sink('--es-api-key-file <file>', path, 'file that holds the API key'),
  'ca-file': sink('--ca-file <file>', path, 'certificates (PEM) of a private authority to trust'),
  'spool-size': sink('--spool-size <size>', size, 'most disk space for data that waits to be sent', { default: '256M' }),
  'drain-time': sink('--drain-time <seconds>', seconds(0, 86_400), 'how long to keep sending at exit', { default: '5' }),

  'collector': client('--collector <url>', urls, 'collector to send to; give several to fail over', { repeat: 'list' }),
  'token': client(null, token, 'token for the collector', secret),
  'token-file': client('--token-file <file>', path, "file that holds the collector's token"),
  'spool-dir': client('--spool-dir <dir>', path, 'where data waits to be sent'),

  'slurm-share': slurm(null, percentage, 'how many of the jobs are monitored', { default: '100%' }),
  'slurm-skip-partitions': slurm(null, names, 'partitions whose jobs are left out', { repeat: 'list' }),
  'slurm-skip-users': slurm(null, names, 'users whose jobs are left out', { repeat: 'list' }),
  'slurm-skip-programs': slurm(null, names, 'programs that are left out, with all that they start', { repeat: 'list' }),
  'slurm-profiles': slurm(null, userPath, "where a user's jobs leave their profiles", { default: '~/.local/state/iofs/jobs' }),
  'slurm-token-days': slurm(null, integer(1, 3650), "how long a job's token is valid", { default: '30' }),
};

export type SettingKey = keyof typeof SETTINGS;
export type SettingValues = { [Key in SettingKey]?: ReturnType<(typeof SETTINGS)[Key]['format']> };

export const SETTING_KEYS = Object.keys(SETTINGS) as SettingKey[];

export function variableName(key: SettingKey): string {
  return `IOFS_${key.toUpperCase().replaceAll('-', '_')}`;
}

export function longFlag(key: SettingKey): string | undefined {
  return SETTINGS[key].flag?.match(/--[\w-]+/)?.[0];
}

/** The variables that hold secrets. */
export const SECRET_VARIABLES: readonly string[] = SETTING_KEYS.filter((key) => SETTINGS[key].secret).map(variableName);
