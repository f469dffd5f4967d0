/** Puts settings on a command as flags. This is loaded on every start, so it checks nothing: `loadSettings` does. */
import { InvalidArgumentError, Option, type Command } from 'commander';
import { withHome } from './formats.ts';
import { SETTING_KEYS, SETTINGS, type SettingGroup, type SettingKey } from './table.ts';

export type { SettingGroup };

const HEADINGS: Record<SettingGroup, string> = {
  agent: 'Less often needed:',
  sinks: 'Databases:',
  collectorClient: 'Collector and spool:',
  slurm: 'Every job of a SLURM cluster:',
};

/** Under this heading, which comes first, are the few flags that most people need. */
const FIRST_HEADING = 'Options:';
const FIRST_SETTINGS: readonly unknown[] = [SETTINGS.engine];

const groupsByCommand = new WeakMap<Command, SettingGroup[]>();

function append(value: string, earlier: string | undefined): string {
  return earlier ? `${earlier},${value}` : value;
}

export function addSettingFlags(command: Command, groups: SettingGroup[]): Command {
  groupsByCommand.set(command, groups);
  const config = new Option('--config <file>', 'config file (default: $IOFS_CONFIG_PATH, or else /etc/iofs.conf)');
  command.addOption(config.helpGroup(groups.includes('agent') ? HEADINGS.agent : FIRST_HEADING));
  for (const setting of Object.values(SETTINGS)) {
    if (!setting.flag || !groups.includes(setting.group)) continue;
    // A default that commander knew of would beat the environment and the config file.
    const shown = setting.default && setting.flag.includes('<') ? ` (default: ${setting.default})` : '';
    const heading = FIRST_SETTINGS.includes(setting) ? FIRST_HEADING : HEADINGS[setting.group];
    const option = new Option(setting.flag, setting.help + shown).helpGroup(heading);
    command.addOption(setting.repeat ? option.argParser(append) : option);
  }
  return command;
}

/**
 * Checks a flag's path. A flag whose value was forgotten takes the next word: `--html -- ./app` would write a page
 * named `--`.
 */
function pathOf(value: string, command: Command): string {
  const isFlag = command.options.some(({ short, long }) => [short, long].includes(value.replace(/=.*/s, '')));
  if (value === '--' || isFlag) throw new InvalidArgumentError('The path is missing.');
  if (value === '-') throw new InvalidArgumentError('Write /dev/stdout or /dev/stdin, or ./- for such a file.');
  // The shell leaves `~` alone after `=`.
  return withHome(value);
}

/** Adds the check of `pathOf` to every flag that takes a file or a directory. */
export function parsePathsInFlags(command: Command): void {
  for (const option of command.options.filter(({ flags }) => /<(file|dir)>/.test(flags))) {
    const parse = option.parseArg?.bind(option);
    option.argParser((value, earlier: unknown) => {
      const path = pathOf(value, command);
      return parse ? parse(path, earlier) : path;
    });
  }
}

/** The settings that apply to a command: those of its groups, or all if it has no setting flags. */
export function keysOf(command: Command): SettingKey[] {
  const groups = groupsByCommand.get(command);
  return SETTING_KEYS.filter((key) => groups?.includes(SETTINGS[key].group) ?? true);
}

/** The text of a setting's flag, if it was given. */
export function flagText(command: Command, key: SettingKey): string | undefined {
  const option = command.options.find(({ flags }) => flags === SETTINGS[key].flag);
  const value = option && (command.getOptionValue(option.attributeName()) as string | boolean | undefined);
  // A `--no-` flag that was not given has the value true.
  return value === option?.negate ? undefined : value?.toString();
}
