# shellcheck shell=sh disable=SC2154,SC3045
# Raises and checks the resource limits for iofs itself. The monitored program gets them back as they were.
# $iofs_limits has a word for each hard limit, such as `n:1024`, and `S:8192` for the soft one on the stack.

# bash and dash differ on the letter for processes.
iofs_processes=p
[ -n "${BASH_VERSION-}" ] && iofs_processes=u

iofs_print_limits() {
  for iofs_letter in t f d v n s "$iofs_processes"; do printf '%s:' "$iofs_letter" && ulimit -H "-$iofs_letter"; done
  printf S: && ulimit -S -s
}

iofs_raise_limits() {
  for iofs_limit in $iofs_limits; do
    case $iofs_limit in
    s:*) iofs_stack=${iofs_limit#?:} ;;
    S:unlimited) ;;
    # Each thread reserves the stack's soft limit, so that is kept between 8 and 24 MiB. The kernel lets a command line
    # take a quarter of it, and never more than 6 MiB.
    S:*)
      if [ "${iofs_limit#?:}" -gt 24576 ]; then ulimit -S -s 24576; fi
      if [ "${iofs_limit#?:}" -lt 8192 ]; then ulimit -S -s 8192 2>/dev/null || ulimit -S -s "$iofs_stack"; fi
      ;;
    *) ulimit -S "-${iofs_limit%:*}" "${iofs_limit#?:}" ;;
    esac
    # glibc would reserve 64 MB of addresses for each thread.
    case $iofs_limit in v:[0-9]*) export MALLOC_ARENA_MAX=1 ;; esac
  done
}

# Whether Node starts under a limit on memory of $iofs_value KiB. Its needs differ by release, so it is tried, unless the
# limit is so low that it might hang.
iofs_node_starts() {
  [ "$iofs_value" -ge 3000000 ] && return
  [ "$iofs_value" -ge 200000 ] && {
    # shellcheck disable=SC2086
    (ulimit -c 0 && iofs_raise_limits && IOFS_PROBE='' LD_PRELOAD='' NODE_OPTIONS='' timeout -s KILL 60 "$iofs_node" $iofs_flags -e 'Buffer.alloc(64e6)'; exit)
  } >/dev/null 2>&1
}

# Sets $iofs_problem for a hard limit under which Node would crash or hang before iofs could say why.
iofs_check_limits() {
  for iofs_limit in $iofs_limits; do
    iofs_value=${iofs_limit#?:}
    case $iofs_limit in
    *:unlimited) continue ;;
    v:*) iofs_node_starts || iofs_problem='address space (ulimit -v' ;;
    d:*) iofs_node_starts || iofs_problem='data (ulimit -d' ;;
    n:*) [ "$iofs_value" -ge 64 ] || iofs_problem='open files (ulimit -n' ;;
    s:*) [ "$iofs_value" -ge 1024 ] || iofs_problem='the stack (ulimit -s' ;;
    [pu]:*) [ "$iofs_value" -ge 32 ] || [ -O /proc ] || iofs_problem='processes (ulimit -u' ;;
    esac
    [ -z "$iofs_problem" ] && continue
    iofs_problem="the hard limit on $iofs_problem $iofs_value) is too low for iofs: raise it, or set only the soft one"
    return
  done
}
