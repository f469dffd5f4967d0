# Starts iofs with the arguments "$@". It is sourced, with $iofs_bin set to this directory: a second shell would
# no longer see the environment as the caller gave it.

iofs_node=node
[ -x "$iofs_bin/node" ] && iofs_node=$iofs_bin/node
iofs_node=${IOFS_NODE:-$iofs_node}
# Without it, the WebAssembly in undici reserves 10 GB of addresses, which `ulimit -v` on a cluster often forbids.
iofs_flags=--disable-wasm-trap-handler
# V8 would compile and collect garbage on four threads, and take their cores and memory from the monitored program.
case ${1-} in collector | compare | fit | report) ;; *) iofs_flags="$iofs_flags --v8-pool-size=1" ;; esac
iofs_problem=
if ! command -v "$iofs_node" >/dev/null; then
  iofs_problem="cannot find $iofs_node"
elif [ "${1-}" = task ]; then
  # A compute node often has another Node than the login node.
  case $(LD_PRELOAD= NODE_OPTIONS= "$iofs_node" $iofs_flags --version 2>/dev/null) in
  v[2-9][0-9].* | v[1-9][0-9][0-9].*) ;;
  *) iofs_problem="$iofs_node is too old, or does not run" ;;
  esac
fi

if [ -n "$iofs_problem" ]; then
  echo "iofs: $iofs_problem: put Node 20.20 or newer on PATH, or set IOFS_NODE to it" >&2
  # A task must not fail for want of its monitor.
  [ "${1-}" = task ] || exit 125
  shift
  case ${1-} in -*)
    while [ $# -gt 0 ] && [ "$1" != -- ]; do
      [ "$1" = --strict ] && exit 125
      shift
    done
    [ $# -gt 0 ] && shift
    ;;
  esac
  [ $# -gt 0 ] || exit 125
  echo 'iofs: running unmonitored' >&2
  command -v "$1" >/dev/null || PATH=$PATH:.
  exec "$@"
fi

# Node and the shell both change what a program inherits, so record it first. src/launch/origin.ts reads it back.
_IOFS_FDS=
for iofs_fd in /proc/$$/fd/*; do
  # The list includes the directory itself, which is closed by now, and the shell's handles on its two scripts.
  [ -h "$iofs_fd" ] && ! [ "$iofs_fd" -ef "$0" ] && ! [ "$iofs_fd" -ef "$iofs_bin/launcher.sh" ] &&
    _IOFS_FDS="$_IOFS_FDS ${iofs_fd##*/}"
done
# One variable holds 128 KiB at most.
_IOFS_PARTS=0
for iofs_part in $({ LC_ALL=C command -p cat /proc/self/status /proc/self/limits /proc/self/comm /proc/$$/environ |
  LC_ALL=C command -p base64 -w 100000; } 2>/dev/null); do
  export "_IOFS_PART_$_IOFS_PARTS=$iofs_part"
  _IOFS_PARTS=$((_IOFS_PARTS + 1))
done
export _IOFS_FDS _IOFS_PARTS

iofs_main=main.js
case ${1-} in run | task | batch | sbatch | srun)
  iofs_main=start.cjs
  # These are meant for the monitored program.
  unset LD_PRELOAD NODE_CHANNEL_FD NODE_DEBUG NODE_EXTRA_CA_CERTS NODE_OPTIONS NODE_UNIQUE_ID NODE_V8_COVERAGE
  unset UV_THREADPOOL_SIZE
  ;;
esac

exec "$iofs_node" $iofs_flags "$iofs_bin/../dist/$iofs_main" "$@"
