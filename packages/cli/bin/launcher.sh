# Starts iofs with the arguments "$@". It is sourced, with $iofs_bin set to this directory: a second shell would
# no longer see the environment as the caller gave it.
# shellcheck shell=sh disable=SC2154,SC2086,SC2231,SC3013 # Flags are split on purpose, and every sh has -ef.

# Sets $iofs_bundle, $iofs_fallback and the other choices of src/commands/start.ts for the command in $1.
# shellcheck disable=SC1091 # The build writes it.
. "$iofs_bin/../dist/commands.sh"

# Prints the entries of LD_PRELOAD that belong to no iofs.
iofs_other_libraries() {
  iofs_rest=${LD_PRELOAD-}: iofs_others=
  while [ -n "$iofs_rest" ]; do
    iofs_part=${iofs_rest%%[ :]*} iofs_rest=${iofs_rest#*[ :]}
    case $iofs_part in '' | */libiofs.so | */libiofs-*.so) ;; *) iofs_others=${iofs_others:+$iofs_others:}$iofs_part ;; esac
  done
  printf %s "$iofs_others"
}

if [ "${1-}" = env ] && [ $# -le 2 ]; then
  for iofs_syntax in $iofs_env_shells; do
    if [ "${2-sh}" = "$iofs_syntax" ]; then . "$iofs_bin/env.sh"; fi
  done
fi

iofs_node=node
[ -x "$iofs_bin/node" ] && iofs_node=$iofs_bin/node
iofs_node=${IOFS_NODE:-$iofs_node}
# Without this flag, the WebAssembly in undici reserves 10 GB of addresses, which `ulimit -v` on a cluster often forbids.
iofs_flags=--disable-wasm-trap-handler
# V8 would compile and collect garbage on four threads, and take their cores and memory from the monitored program.
$iofs_uses_all_cores || iofs_flags="$iofs_flags --v8-pool-size=1"
. "$iofs_bin/limits.sh"

# Node and the shell both change what a program inherits, so record it first. inherited-state.ts reads it back.
iofs_fds=
for iofs_fd in /proc/$$/fd/*; do
  # The list includes the directory itself, which is closed by now, and the shell's handles on its two scripts.
  if ! [ -h "$iofs_fd" ] || [ "$iofs_fd" -ef "$0" ] || [ "$iofs_fd" -ef "$iofs_bin/launcher.sh" ]; then continue; fi
  iofs_fd=${iofs_fd##*/} iofs_mode=0
  # A library in LD_PRELOAD may have opened one with O_CLOEXEC, which is 02000000 in the second line of fdinfo. It
  # closes when Node starts, and Node takes its number for a descriptor that the program must never be given.
  [ -r "/proc/$$/fdinfo/$iofs_fd" ] && { read -r iofs_part && read -r iofs_part iofs_mode; } <"/proc/$$/fdinfo/$iofs_fd"
  case $iofs_mode in *[2367]??????) ;; *) iofs_fds="$iofs_fds $iofs_fd" ;; esac
done
# The record is the limits and then the rest in base64, cut into lines, since one variable holds 128 KiB at most.
iofs_record=$({
  iofs_print_limits
  IOFS_PROBE='' LC_ALL=C command -p cat /proc/self/status /proc/self/limits /proc/self/comm /proc/$$/environ |
    IOFS_PROBE='' LC_ALL=C command -p base64 -w 100000
} 2>/dev/null)
iofs_limits=
for iofs_part in $iofs_record; do
  case $iofs_part in ?:?*) iofs_limits="$iofs_limits $iofs_part" ;; esac
done

iofs_problem=
iofs_cure='put Node 20.20 or newer on PATH, or set IOFS_NODE to it'
if command -v "$iofs_node" >/dev/null; then iofs_check_limits; else iofs_problem="cannot find $iofs_node: $iofs_cure"; fi
if [ -z "$iofs_problem" ] && $iofs_tries_node; then
  case $(iofs_raise_limits && IOFS_PROBE='' LD_PRELOAD='' NODE_OPTIONS='' "$iofs_node" $iofs_flags --version 2>/dev/null) in
  v[2-9][0-9].* | v[1-9][0-9][0-9].*) ;;
  *) iofs_problem="$iofs_node is too old, or does not run: $iofs_cure" ;;
  esac
fi
if [ -n "$iofs_problem" ]; then
  echo "iofs: $iofs_problem" >&2
  . "$iofs_bin/unmonitored.sh"
fi

_IOFS_PARTS=0
for iofs_part in $iofs_record; do
  case $iofs_part in ?:*) continue ;; esac
  export "_IOFS_PART_$_IOFS_PARTS=$iofs_part"
  _IOFS_PARTS=$((_IOFS_PARTS + 1))
done
export _IOFS_FDS="$iofs_fds" _IOFS_PARTS
if $iofs_raises_limits; then iofs_raise_limits; fi

# Under another iofs, take its probe out of Node's environment: the I/O of this iofs is not the job's.
if [ -n "${IOFS_PROBE-}" ]; then IOFS_PROBE='' LD_PRELOAD=$(iofs_other_libraries); fi

# With this variable Node takes a descriptor for its channel to a parent, and aborts if that is something else.
unset NODE_CHANNEL_FD
if $iofs_starts_program; then
  # These variables are meant for the monitored program, which gets them back from the record.
  unset LD_PRELOAD NODE_DEBUG NODE_EXTRA_CA_CERTS NODE_OPTIONS NODE_UNIQUE_ID NODE_V8_COVERAGE
  unset UV_THREADPOOL_SIZE
fi

exec "$iofs_node" $iofs_flags "$iofs_bin/../dist/$iofs_bundle" "$@"
