# shellcheck shell=sh disable=SC2154 # launcher.sh sets $iofs_fallback.
# What the launcher does where iofs cannot start. No part of a job may fail for want of its monitor.
case $iofs_fallback in
command)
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
  command -v "$1" >/dev/null || PATH=$PATH:.
  ;;
srun)
  case ${IOFS_JOB-} in *'"--strict"'*) exit 125 ;; esac
  shift
  # Find SLURM's srun on PATH, passing over the shim of iofs.
  iofs_srun=$(
    IFS=:
    for iofs_place in $PATH; do
      [ -x "$iofs_place/srun" ] && ! [ -e "$iofs_place/../launcher.sh" ] && echo "$iofs_place/srun" && break
    done
  )
  [ -n "$iofs_srun" ] || exit 127
  set -- "$iofs_srun" "$@"
  ;;
*) exit 125 ;;
esac
echo 'iofs: running unmonitored' >&2
exec "$@"
