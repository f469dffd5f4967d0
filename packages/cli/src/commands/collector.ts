import type { Command } from 'commander';
import { addSettingFlags } from '../settings/flags.ts';
import type { CommandDefinition } from './definition.ts';

const DATA_DIR = [
  '--data-dir <dir>',
  'spool, jobs and tokens (default: $IOFS_DATA_DIR, or $XDG_STATE_HOME/iofs/collector)',
] as const;

const TOKEN_HELP = `
A user's token writes as that user and sees that user's jobs. Changes take effect at once.

Examples:
  iofs collector token add alice --data-dir data > alice.token
  iofs collector token list --data-dir data
  iofs collector token revoke alice --data-dir data`;

const JOBS_HELP = `
The oldest job comes first. With --sort, the largest figure does, and words go from A to Z.

Examples:
  iofs collector jobs --data-dir data
  iofs collector jobs --search samtools --sort io --data-dir data
  iofs report $(iofs collector jobs 4711 --paths --data-dir data)`;

const admin = (): Promise<typeof import('../collector/admin.ts')> => import('../collector/admin.ts');

function defineTokens(collector: Command): void {
  const token = collector.command('token').description("add, list and revoke users' tokens");
  token.option(...DATA_DIR).addHelpText('afterAll', TOKEN_HELP);
  token
    .command('add <user>')
    .description('print a new token; only its hash is stored')
    .action(async (user: string, _, command: Command) => (await admin()).addToken(command, user));
  token
    .command('list')
    .description('show the id, user and date of each token')
    .action(async (_, command: Command) => (await admin()).listTokens(command));
  token
    .command('revoke <user-or-id>')
    .description("revoke all of a user's tokens, or one by its id")
    .action(async (which: string, _, command: Command) => (await admin()).revokeTokens(command, which));
  for (const command of token.commands) command.option(...DATA_DIR);
}

export const collector: CommandDefinition = {
  summary: 'receive batches from many nodes, and forward them to a database or keep them per job',
  examples: `
Every sender needs a token. The site's token comes from --token-file or IOFS_TOKEN; without either, the first start
writes one to DIR/token. SIGTERM drains the collector, and SIGHUP reloads its certificate.

Examples:
  iofs collector --listen 127.0.0.1:8471 --data-dir data     keep each job, and show it at /jobs
  iofs collector --listen 0.0.0.0:8471 --data-dir data --tls-cert cert.pem --tls-key key.pem \\
    --in-server http://localhost:8086 --in-db iofs           forward to InfluxDB`,
  define(serve) {
    serve
      .option('--listen <host:port>', 'address to serve on; port 0 picks a free one', '127.0.0.1:8471')
      .option(...DATA_DIR)
      .option('--token-file <file>', "file that holds the site's token")
      .option('--tls-cert <file>', 'serve HTTPS with this certificate chain (PEM)')
      .option('--tls-key <file>', 'its private key (PEM)')
      .option('--public-url <url>', "where users reach it, for the links in alerts (default: this host's name)")
      .option('--keep-jobs', 'keep a profile of each job even with a database')
      .option('--no-keep-jobs', "keep not even the jobs that run, or that the week's view ranks")
      .option('--retention-days <days>', 'remove a job this long after its last batch arrived', '30')
      .option('--retention-size <size>', 'most disk space for jobs', '20G')
      .action(async (_, command: Command) => (await import('../collector/serve.ts')).serve(command));
    addSettingFlags(serve, ['sinks']);
    defineTokens(serve);
    serve
      .command('jobs [job-or-user]')
      .description('list the stored jobs and their profiles, which `iofs report` reads')
      .option(...DATA_DIR)
      .option('--paths', 'print only the paths of the profiles')
      .option('--search <text>', 'only the jobs whose id, user, first host, cluster or any program has this text')
      .option(
        '--sort <column>',
        'job, command, user, hosts, started, duration, read, written, operations, io or profile',
      )
      .option('--reverse', 'turn the order round')
      .addHelpText('after', JOBS_HELP)
      .action(async (which: string | undefined, _, command: Command) =>
        (await import('../collector/jobs.ts')).listJobs(command, which),
      );
  },
};
