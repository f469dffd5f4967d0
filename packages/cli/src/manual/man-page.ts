/** The man page, in roff, from the command definitions. */
import type { Command, Option } from 'commander';
import { allExplanations } from '@iofs-ts/report/explanations';
import { SECRET_VARIABLES } from '../settings/table.ts';
import { type Documented, documentedCommands } from './commands.ts';

const ENVIRONMENT = {
  IOFS_CONFIG_PATH: 'The config file, by default /etc/iofs.conf.',
  'IOFS_<KEY>': 'Any key of the config file, in capitals. Flags beat the environment, which beats the config file.',
  [SECRET_VARIABLES.join(', ')]: 'Secrets, which should never be given as flags.',
  IOFS_NODE: 'The Node.js executable to use.',
  XDG_STATE_HOME: 'Logs, spools and the profiles of mounts lie in iofs/ below it, by default in ~/.local/state/iofs.',
};

function escape(text: string): string {
  return text
    .replaceAll('\\', '\\e')
    .replaceAll('-', '\\-')
    .replaceAll("'", '\\(aq')
    .replaceAll('`', '\\(ga')
    .replaceAll('~', '\\(ti')
    .replace(/[^\n -~]/gu, (wide) => `\\[u${wide.codePointAt(0)!.toString(16).toUpperCase().padStart(4, '0')}]`)
    .replace(/^\./gm, '\\&.');
}

function item(term: string, text: string): string {
  return `.TP\n\\fB${escape(term)}\\fR\n${escape(text)}`;
}

function optionItem(command: Command, option: Option): string {
  return item(option.flags, command.createHelp().optionDescription(option));
}

/** Commander keeps what `addHelpText` gave it as a listener, so the text has to be asked for. */
function textAfterHelp(command: Command): string {
  let text = '';
  const context = { error: false, command, write: (part: string) => (text += part) };
  (command as unknown as NodeJS.EventEmitter).emit('afterHelp', context);
  return text.trim();
}

function verbatim(text: string): string[] {
  return text ? ['.PP', '.nf', escape(text), '.fi'] : [];
}

function groupName(option: Option): string | undefined {
  return option.helpGroupHeading?.replace(/:$/, '');
}

function commandSection({ path, command, options }: Documented, shared: Set<Option>): string[] {
  const help = command.createHelp();
  const groups = [...new Set(options.filter((option) => shared.has(option)).map(groupName))];
  const own = options.filter((option) => !shared.has(option) && option.long !== '--help');
  const { parent } = command;
  const examples = textAfterHelp(command);
  return [
    `.SS "${escape(`${path} ${command.usage()}`)}"`,
    escape(command.description().replace(/^./, (first) => first.toUpperCase())),
    ...help.visibleArguments(command).map((argument) => item(argument.name(), help.argumentDescription(argument))),
    ...own.map((option) => optionItem(command, option)),
    ...(groups.length > 0 ? ['.PP', escape(`Also the settings under: ${groups.join('; ')}.`)] : []),
    ...verbatim(parent && examples === textAfterHelp(parent) ? '' : examples),
  ];
}

export function manPage(program: Command): string {
  const commands = documentedCommands(program).slice(1);
  const grouped = commands.flatMap(({ options }) => options.filter(groupName));
  // A group of flags that several commands take is described once.
  const same = (a: Option, b: Option): boolean => a.flags === b.flags && groupName(a) === groupName(b);
  const shared = grouped.filter((option) => grouped.some((other) => other !== option && same(option, other)));
  const distinct = shared.filter((option, index) => shared.findIndex((other) => same(option, other)) === index);
  return [
    `.TH IOFS 1 "" "iofs ${escape(program.version() ?? '')}" "User Commands"`,
    '.nh',
    '.ad l',
    '.SH NAME',
    `iofs \\- ${escape(program.description())}`,
    '.SH SYNOPSIS',
    '\\fBiofs\\fR \\fIcommand\\fR [\\fIoptions\\fR] [\\fIarguments\\fR]',
    ...verbatim(textAfterHelp(program)),
    '.SH COMMANDS',
    ...commands.flatMap((entry) => commandSection(entry, new Set(shared))),
    '.SH SETTINGS',
    ...[...new Set(distinct.map(groupName))].flatMap((group) => [
      `.SS "${escape(group!)}"`,
      ...distinct.filter((option) => groupName(option) === group).map((option) => optionItem(program, option)),
    ]),
    '.SH FINDINGS',
    '\\fBiofs explain\\fR \\fIid\\fR says what each means, and shows how to fix it.',
    ...allExplanations().map(({ id, title }) => item(id, title)),
    '.SH ENVIRONMENT',
    ...Object.entries(ENVIRONMENT).map(([name, text]) => item(name, text)),
    '.SH "EXIT STATUS"',
    '0 on success, 2 for wrong usage, and 1 for any other failure, unless the command says otherwise above.',
    '.SH "SEE ALSO"',
    '\\fBfusermount3\\fR(1), \\fBsrun\\fR(1), \\fBsystemctl\\fR(1), and the pages in the docs directory of the installation.',
  ].join('\n');
}
