/* Calls that start processes and programs. A vfork child makes them too, so they change no table. */
#include <sched.h>
#include <stdarg.h>
#include <unistd.h>
#include "environment.h"
#include "hook.h"
#include "inspect.h"
#include "pid_namespace.h"
#include "pointers.h"
#include "unseen.h"

struct start {
  struct call call;
  /* The argument of `call` that is the environment. */
  word *environment;
  int directory;
  const char *file;
  bool searches_path, spawns, gives_pidfd;
};

/* Makes the call, and reports the new program as unseen for `reason` unless the probe starts in it. */
static word start_expected(struct start *start, int reason) {
  struct expected_program program = {0, find_pid_namespace(), start->file, reason, now()};
  if (!start->spawns) {
    program.pid = KERNEL(SYS_getpid);
    struct unseen *row = expect_program(probe.control, program);
    word result = perform(&start->call);
    withdraw(row, program.pid);
    return result;
  }
  int own_result = 0, *child = start->call.arguments[0] ? (int *)start->call.arguments[0] : &own_result;
  struct call call = start->call;
  call.arguments[0] = (word)child;
  word result = perform(&call);
  if ((int)result != 0) return result;
  program.pid = start->gives_pidfd ? pid_of_pidfd(*child) : *child;
  struct unseen *row = expect_program(probe.control, program);
  /* A child in a new pid namespace arrives under another pid, and would never withdraw its row. */
  if (row && row->state == ROW_PENDING && has_namespace_for_children()) withdraw(row, program.pid);
  return result;
}

/* The new environment is mapped, since it can be larger than a thread's stack. */
static word start_inspected(struct start *start, const struct survey *survey, struct inspection found) {
  int reason = found.reason;
  bool on = is_on();
  word error = on && reason == UNSEEN_BY_LOST ? check_segment(probe.control_id, sizeof *probe.control) : 0;
  if (error) reason = (int)reason_for_segment_error(error);
  bool injects = found.takes_probe && !survey->lists_libraries;
  bool changes = injects ? on && !(survey->has_variable && survey->has_libraries) : survey->has_libraries;
  size_t entries_bytes = (survey->count + 3) * sizeof(char *), bytes = entries_bytes + preload_room(survey);
  struct mapping own = {changes ? private_memory(bytes) : NULL, bytes}, *mapping = &own;
  if (own.start) {
    rebuild_environment((char **)*start->environment, survey, injects, own.start, (char *)own.start + entries_bytes);
    *start->environment = (word)own.start;
    /* In a sandbox the probe cannot ask whether it is in a vfork child. */
    if ((thread.is_vfork_child || probe.sandboxed) && thread.sharing != ALWAYS_SHARED) {
      unmap(mapping = &thread.left_by_child);
      *mapping = own;
    }
  }
  bool expects = on && reason != NO_REASON && !survey->lists_libraries;
  word result = expects ? start_expected(start, reason) : perform(&start->call);
  unmap(mapping);
  return result;
}

static size_t longest_directory(const char *list) {
  size_t longest = 0;
  for (size_t length = 0; *list; list++) {
    length = *list == ':' ? 0 : length + 1;
    if (length > longest) longest = length;
  }
  return longest;
}

/* Finds the file as `execvp` will. */
static word start_found(struct start *start, const struct survey *survey) {
  const char *list = value_in(environ, "PATH=");
  if (!list) list = "/bin:/usr/bin";
  size_t name_size = strlen(start->file) + 1, room = longest_directory(list) + name_size + 2;
  char path[room < PATH_MAX ? room : PATH_MAX];
  struct inspection found = {NO_REASON, true};
  for (size_t length; found.reason == NO_REASON && list; list = list[length] ? list + length + 1 : NULL) {
    for (length = 0; list[length] && list[length] != ':';) length++;
    if (length + 1 + name_size > sizeof path) continue;
    memcpy(path, list, length);
    path[length] = '/';
    memcpy(path + length + (length > 0), start->file, name_size);
    if (KERNEL(SYS_faccessat, AT_FDCWD, path, X_OK) == 0) found = inspect(AT_FDCWD, path, probe.libraries);
  }
  return start_inspected(start, survey, found);
}

static word on_start(struct start *start) {
  is_on();
  share_descriptors();
  if (!probe.libraries || !start->file) return perform(&start->call);
  char **environment = (char **)*start->environment;
  if (environment && environment != environ && !probe.sandboxed && !is_readable_list(environment))
    return perform(&start->call);
  struct survey survey = survey_environment(environment);
  if (survey.is_not_ours) return perform(&start->call);
  if (probe.sandboxed) return start_inspected(start, &survey, (struct inspection){UNSEEN_BY_SANDBOX, false});
  if (start->searches_path && is_readable_text(start->file) && last_component(start->file) == start->file)
    return start_found(start, &survey);
  return start_inspected(start, &survey, inspect(start->directory, start->file, probe.libraries));
}

static word on_exec(bool searches_path, word file, word arguments, word environment) {
  struct call call = {searches_path ? NEXT(execvpe) : NEXT(execve), {file, arguments, environment}};
  struct start start = {call, &start.call.arguments[2], AT_FDCWD, (const char *)file, .searches_path = searches_path};
  return on_start(&start);
}

word on_exec_at(const struct call *call, int directory, word path, int environment_index) {
  struct start start = {*call, &start.call.arguments[environment_index], directory, (const char *)path,
                        .spawns = false};
  return on_start(&start);
}

word on_spawn(const struct call *call, unsigned flags) {
  const char *file = (const char *)call->arguments[1];
  struct start start = {*call, &start.call.arguments[5], AT_FDCWD, file, flags & SEARCHES_PATH,
                        true,  flags & GIVES_PIDFD};
  return on_start(&start);
}

static word on_exec_list(bool searches_path, bool has_environment, word file, word first, va_list list) {
  size_t count = 1;
  va_list counted;
  va_copy(counted, list);
  for (word argument = first; argument; argument = va_arg(counted, word)) count++;
  va_end(counted);
  word arguments[count];
  for (size_t index = 0; index < count; index++) arguments[index] = index ? va_arg(list, word) : first;
  return on_exec(searches_path, file, (word)arguments, has_environment ? va_arg(list, word) : (word)environ);
}

#define HOOK_LIST(name, searches_path, has_environment)                            \
  EXPORTED_AS(name, word file, word first, ...) {                                  \
    va_list list;                                                                  \
    va_start(list, first);                                                         \
    word result = on_exec_list(searches_path, has_environment, file, first, list); \
    va_end(list);                                                                  \
    return result;                                                                 \
  }

HOOK_LIST(execl, false, false)
HOOK_LIST(execlp, true, false)
HOOK_LIST(execle, false, true)
EXPORTED_AS(execv, word file, word arguments) { return on_exec(false, file, arguments, (word)environ); }
EXPORTED_AS(execvp, word file, word arguments) { return on_exec(true, file, arguments, (word)environ); }

EXPORTED_AS(execvpe, word file, word arguments, word environment) {
  return on_exec(true, file, arguments, environment);
}

/* libc starts the shell where no hook sees it, with `environ` as it is. */
word on_shell(const struct call *call) {
  bool on = is_on();
  share_descriptors();
  struct survey survey = survey_environment(environ);
  if (!probe.libraries || survey.is_not_ours) return perform(call);
  int reason = probe.sandboxed ? UNSEEN_BY_SANDBOX : why_unloadable(probe.libraries);
  if (reason != NO_REASON) remove_libraries_from_environ();
  else if (!survey.has_variable || !survey.has_libraries) reason = UNSEEN_BY_LOST;
  if (on && reason != NO_REASON)
    expect_program(probe.control, (struct expected_program){0, AGENT_NAMESPACE, "sh", reason, now()});
  return perform(call);
}

static void before_sharing(enum sharing sharing) {
  share_descriptors();
  if (is_on() && !thread.is_vfork_child && thread.sharing != ALWAYS_SHARED) thread.sharing = sharing;
}

word on_clone(const struct call *call, word flags) {
  bool shares_variables = flags & CLONE_VM && !(flags & (CLONE_THREAD | CLONE_SETTLS));
  if (shares_variables) before_sharing(flags & CLONE_VFORK ? VFORK_CALLED : ALWAYS_SHARED);
  else share_descriptors();
  return perform(call);
}

EXPORTED_AS(clone, word a, word b, word c, word d, word e, word f, word g) {
  return on_clone(&(struct call){PEEK(binding_clone.next), {a, b, c, d, e, f, g}}, c);
}

__attribute__((used)) function before_vfork(void) {
  before_sharing(VFORK_CALLED);
  return NEXT(vfork);
}

/* `vfork` returns twice on one stack, so its hook must leave no frame there. */
__asm__(".pushsection .text\n.globl vfork\n.type vfork, %function\nvfork:\n"
#ifdef __x86_64__
        "endbr64\nsub $8, %rsp\ncall before_vfork\nadd $8, %rsp\njmp *%rax\n"
#else
        "hint 34\nstp x29, x30, [sp, #-16]!\nbl before_vfork\nldp x29, x30, [sp], #16\nmov x16, x0\nbr x16\n"
#endif
        ".size vfork, . - vfork\n.popsection");
