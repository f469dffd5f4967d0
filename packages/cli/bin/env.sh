# `iofs env`, which launcher.sh sources with $iofs_syntax set. It runs at every login, so it starts no Node. Whatever is
# wrong, it prints either all commands or none, and exits 0.
# shellcheck shell=sh disable=SC2154,SC3067 # Every sh has -O.

iofs_give_up() {
  # scp and rsync read a profile too, and must not be disturbed.
  if [ -t 2 ]; then printf 'iofs: this shell is not monitored: %s\n' "$1" >&2; fi
  exit 0
}

# Prints the command that exports the variable $1 with the value $2.
iofs_export() {
  iofs_rest=$2 iofs_text=
  while :; do
    iofs_part=${iofs_rest%%[\'\\!]*}
    iofs_text=$iofs_text$iofs_part iofs_rest=${iofs_rest#"$iofs_part"}
    [ -n "$iofs_rest" ] || break
    # Outside the quotes, all three kinds of shell take a backslash the same way.
    iofs_text="$iofs_text'\\${iofs_rest%"${iofs_rest#?}"}'" iofs_rest=${iofs_rest#?}
  done
  case $iofs_syntax in
  csh | tcsh) printf "setenv %s '%s';\n" "$1" "$iofs_text" ;;
  fish) printf "set -gx %s '%s';\n" "$1" "$iofs_text" ;;
  *) printf "export %s='%s';\n" "$1" "$iofs_text" ;;
  esac
}

# Inside `iofs run` or a monitored job the variable names that agent, and when it is empty it keeps every agent out.
case ${IOFS_PROBE-@} in @*) ;; *) exit 0 ;; esac

# As in packages/launch/src/service/places.ts.
case ${XDG_STATE_HOME-} in /*) iofs_state=$XDG_STATE_HOME/iofs ;; *) iofs_state=${HOME-}/.local/state/iofs ;; esac
case ${XDG_RUNTIME_DIR-} in /*) iofs_runtime=$XDG_RUNTIME_DIR ;; *) iofs_runtime= ;; esac
{ [ -d "$iofs_runtime" ] && [ -O "$iofs_runtime" ]; } || iofs_runtime=/run/user/$(command -p id -u)
iofs_link=$iofs_runtime/iofs/agent
{ [ -d "$iofs_runtime" ] && [ -O "$iofs_runtime" ]; } || iofs_link=$iofs_state/service/$(command -p uname -n)/agent
case $iofs_link in *:*) iofs_give_up "$iofs_link has a colon: set XDG_RUNTIME_DIR to a directory without one" ;; esac

# The loader splits LD_PRELOAD at a blank or a colon, and expands $. A link then stands in for the directory.
iofs_dist=${iofs_bin%/*}/dist
case $iofs_dist in *[\ :\$]*)
  iofs_part=$(printf %s "$iofs_dist" | command -p cksum)
  iofs_part=$iofs_state/probe/${iofs_part%% *}
  case $iofs_part in *[\ :\$]*) iofs_give_up "LD_PRELOAD cannot name $iofs_dist, which has a blank, : or \$" ;; esac
  [ -h "$iofs_part" ] ||
    (umask 077 && command -p mkdir -p "${iofs_part%/*}" && command -p ln -s "$iofs_dist" "$iofs_part") 2>/dev/null
  iofs_dist=$iofs_part
  ;;
esac
iofs_libraries=
for iofs_part in $iofs_engine_files; do iofs_libraries=${iofs_libraries:+$iofs_libraries:}$iofs_dist/$iofs_part; done

# A home directory may be shared with hosts of another processor or an older glibc. There the libraries would make the
# loader complain of every program, or refuse it.
if ! iofs_part=$(LD_PRELOAD=$iofs_libraries IOFS_PROBE='' /bin/sh -c : 2>&1) || [ -n "$iofs_part" ]; then
  iofs_give_up "the probe does not load here: \`iofs doctor\` says why"
fi

iofs_others=$(iofs_other_libraries)
iofs_export IOFS_PROBE "@$iofs_link:$iofs_libraries"
iofs_export LD_PRELOAD "${iofs_others:+$iofs_others:}$iofs_libraries"
exit 0
