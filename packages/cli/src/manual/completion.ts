/** Bash completion, made from the command definitions. It needs no bash-completion package. */
import type { Command, Option } from 'commander';
import { RULES } from '@iofs-ts/analysis/findings/table';
import { ENGINES, MODES } from '@iofs-ts/core/batch';
import { type Documented, documentedCommands } from './commands.ts';

/** Settings are checked by their own table, so commander does not know their choices. */
const SETTING_CHOICES: Record<string, readonly string[]> = { '--engine': ENGINES, '--mode': MODES };

function spellings(option: Option): string[] {
  return [option.short, option.long].filter((flag) => flag !== undefined);
}

function describe({ path, command, subcommands }: Documented, options: Option[]): string {
  const choices = options.flatMap((option) => {
    const values = option.argChoices ?? SETTING_CHOICES[option.long ?? ''];
    return values ? spellings(option).map((flag) => `[${flag}]='${values.join(' ')}'`) : [];
  });
  const valued = options.filter(({ required }) => required).flatMap(spellings);
  const runs = command.registeredArguments.some((argument) => /^(command|cmd)$/i.test(argument.name()));
  const takesFinding = command.registeredArguments.some((argument) => argument.name() === 'finding');
  return `    '${path}')
      subcommands='${subcommands.map((child) => child.name()).join(' ')}' runs=${runs}
      operands='${takesFinding ? RULES.map(({ id }) => id).join(' ') : ''}'
      flags='${[...new Set(options.flatMap((option) => option.long ?? spellings(option)))].join(' ')}'
      valued='${valued.join(' ')}'
      choices=(${choices.join(' ')}) ;;`;
}

export function bashCompletion(program: Command): string {
  const commands = documentedCommands(program);
  // `mount` may be left out, so its flags are also those of the bare command.
  const mountOptions = commands.find(({ path }) => path === 'iofs mount')?.options ?? [];
  const cases = commands.map((entry) =>
    describe(entry, entry.command === program ? [...entry.options, ...mountOptions] : entry.options),
  );
  return `# Completion for iofs, printed by \`iofs completion\`.
_iofs_describe() {
  case $1 in
${cases.join('\n')}
  esac
}

_iofs() {
  local path=\${COMP_WORDS[0]##*/} current=\${COMP_WORDS[COMP_CWORD]} word
  local subcommands= operands= runs= flags= valued= pending=
  local -A choices
  COMPREPLY=()
  path=\${path/-/ }
  _iofs_describe "$path"
  for word in "\${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
    if [[ $pending ]]; then
      # Bash makes three words of --flag=value.
      [[ $word == = ]] || pending=
    elif [[ $word == -- ]]; then
      flags= valued=
    elif [[ " $valued " == *" $word "* ]]; then
      pending=$word
    elif [[ " $subcommands " == *" $word "* ]]; then
      path+=" $word"
      _iofs_describe "$path"
    elif [[ $word != -* ]]; then
      [[ $runs == true ]] && return
      subcommands= operands=
    fi
  done
  # An empty reply lets bash complete a file name.
  if [[ $pending ]]; then
    mapfile -t COMPREPLY < <(compgen -W "\${choices[$pending]-}" -- "\${current#=}")
  elif [[ $current == -* ]]; then
    mapfile -t COMPREPLY < <(compgen -W "$flags" -- "$current")
  elif [[ $runs == true && $current != */* ]]; then
    mapfile -t COMPREPLY < <(compgen -c -- "$current")
  else
    mapfile -t COMPREPLY < <(compgen -W "$subcommands $operands" -- "$current")
  fi
}

complete -o default -F _iofs iofs iofs-task iofs-sbatch`;
}
