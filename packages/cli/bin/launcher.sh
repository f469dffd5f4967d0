# Starts iofs with the arguments "$@". It is sourced, with $iofs_bin set to this directory: a second shell would
# no longer see the environment as the caller gave it.

# Node and the shell both change what a program inherits, so record it first. src/launch/origin.ts reads it back.
_IOFS_FDS=
for iofs_fd in /proc/$$/fd/*; do
  # The list includes the directory itself, which is closed by now, and the shell's handles on its two scripts.
  [ -h "$iofs_fd" ] && ! [ "$iofs_fd" -ef "$0" ] && ! [ "$iofs_fd" -ef "$iofs_bin/launcher.sh" ] &&
    _IOFS_FDS="$_IOFS_FDS ${iofs_fd##*/}"
done
# One variable holds 128 KiB at most.
_IOFS_PARTS=0
for iofs_part in $({ command -p cat /proc/self/status /proc/self/limits /proc/self/comm /proc/$$/environ |
  command -p base64 -w 100000; } 2>/dev/null); do
  export "_IOFS_PART_$_IOFS_PARTS=$iofs_part"
  _IOFS_PARTS=$((_IOFS_PARTS + 1))
done
export _IOFS_FDS _IOFS_PARTS

case ${1-} in run | task | batch | sbatch | srun)
  # These are meant for the monitored program.
  unset LD_PRELOAD NODE_CHANNEL_FD NODE_DEBUG NODE_EXTRA_CA_CERTS NODE_OPTIONS NODE_UNIQUE_ID NODE_V8_COVERAGE
  unset UV_THREADPOOL_SIZE
  ;;
esac

iofs_node=node
[ -x "$iofs_bin/node" ] && iofs_node=$iofs_bin/node
iofs_node=${IOFS_NODE:-$iofs_node}
if command -v "$iofs_node" >/dev/null; then exec "$iofs_node" "$iofs_bin/../dist/main.js" "$@"; fi
echo "iofs: cannot find $iofs_node: put Node 20 or newer on PATH, or set IOFS_NODE to it" >&2

# A task must not fail for want of its monitor.
if [ "${1-}" = task ]; then
  shift
  case ${1-} in -*)
    while [ $# -gt 0 ] && [ "$1" != -- ]; do
      [ "$1" = --strict ] && exit 125
      shift
    done
    [ $# -gt 0 ] && shift
    ;;
  esac
  [ $# -gt 0 ] && echo 'iofs: running unmonitored' >&2 && PATH=$PATH:. exec "$@"
fi
exit 125
