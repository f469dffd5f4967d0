/** Turns settings into the options of the sinks, and checks that they fit together. */
import { join } from 'node:path';
import { stateDirectory } from '@iofs-ts/core/installation';
import type { DeliveryOptions } from '@iofs-ts/delivery/options';
import type { ElasticsearchOptions } from '@iofs-ts/delivery/sinks/elasticsearch/sink';
import type { InfluxOptions } from '@iofs-ts/delivery/sinks/influx';
import type { SinkKey, SinkOptions } from '@iofs-ts/delivery/sinks/table';
import { settingError } from './config-file.ts';
import type { LayeredSettings } from './layered.ts';

const MAX_CA_BYTES = 4 * 1024 * 1024;
const ELASTICSEARCH_PORT = 9200;

interface ServerAddress {
  url: string;
  username?: string;
  password?: string;
}

function percentDecoded(text: string): string | undefined {
  try {
    return decodeURIComponent(text) || undefined;
  } catch {
    return text;
  }
}

/** Takes credentials out of an address, so that they travel in a header and the address is safe to show. */
function splitAddress(address: URL): ServerAddress {
  const url = (address.origin + address.pathname).replace(/\/+$/, '');
  return { url, username: percentDecoded(address.username), password: percentDecoded(address.password) };
}

function influx(settings: LayeredSettings): InfluxOptions | undefined {
  const { values } = settings;
  if (!values['influxdb-address']) return undefined;
  const lacking = (what: string, flag: string, key: string): Error =>
    settingError(`${settings.where('influxdb-address')} needs ${what}: add ${flag}, or ${key} in the config file`);
  const server = splitAddress(new URL(values['influxdb-address']));
  const { 'influxdb-database': database, 'influxdb-org': org } = values;
  const version = Number(values['influxdb-version'] ?? (org ? 2 : 1)) as InfluxOptions['version'];
  if (!database) throw lacking('a database', '--in-db', 'influxdb-database');
  if (version === 2 && !org) throw lacking('an organisation on 2.x', '--in-org', 'influxdb-org');
  const username = values['influxdb-username'] ?? server.username;
  const password = settings.secret('influxdb-password') ?? server.password;
  return { url: server.url, version, database, org, username, password, token: settings.secret('influxdb-token') };
}

function elasticsearch(settings: LayeredSettings): ElasticsearchOptions | undefined {
  const { values } = settings;
  if (!values['elasticsearch-address']) return undefined;
  const address = new URL(values['elasticsearch-address']);
  const usualPort = address.protocol === 'http:' ? ELASTICSEARCH_PORT : '';
  address.port = String(values['elasticsearch-port'] ?? (address.port || usualPort));
  const server = splitAddress(address);
  return {
    url: server.url,
    index: values['elasticsearch-uri']!,
    username: values['elasticsearch-username'] ?? server.username,
    password: settings.secret('elasticsearch-password') ?? server.password,
    apiKey: settings.secret('elasticsearch-api-key'),
  };
}

export function authorities(settings: LayeredSettings): string | undefined {
  const path = settings.values['ca-file'];
  if (!path) return undefined;
  // Only the certificates are kept: such a file may hold a private key too.
  const pem = settings.readFile('ca-file', MAX_CA_BYTES);
  const certificates = pem.match(/-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g);
  if (!certificates) throw settingError(`${settings.where('ca-file')}: ${path} holds no certificate in PEM form`);
  return certificates.join('\n');
}

/** Every key is required, so that a sink which no setting turns on is a type error. */
function sinkOptions(settings: LayeredSettings): { [Key in SinkKey]: SinkOptions[Key] | undefined } {
  const { values } = settings;
  return {
    influx: influx(settings),
    elasticsearch: elasticsearch(settings),
    collector: values.collector?.length ? { urls: values.collector, token: settings.secret('token') } : undefined,
    outfile: values.outfile,
  };
}

export function deliveryOptions(settings: LayeredSettings): DeliveryOptions {
  const { values } = settings;
  return {
    ...sinkOptions(settings),
    outfileBytes: values['max-outfile-size']!,
    ca: authorities(settings),
    tags: values['influxdb-tags'] ?? {},
    spoolDirectory: values['spool-dir'] ?? join(stateDirectory(), 'spool'),
    spoolBytes: values['spool-size']!,
    drainMs: values['drain-time']! * 1000,
  };
}
