/* Makes the exported functions, and the cases of `syscall`, from the rows of `hook_table.h`. */

#include <ftw.h>
#include "hook.h"
#include "system_calls.h"

enum { CREATE_FLAGS = O_CREAT | O_WRONLY | O_TRUNC, NEW_FILE = O_CREAT | O_EXCL };

#define PARAMETERS word a, word b, word c, word d, word e, word f
#define BODY(id, expression)                                                               \
  {                                                                                        \
    const struct call *call = &(struct call){PEEK(binding_##id.next), {a, b, c, d, e, f}}; \
    return expression;                                                                     \
  }

#define FUNCTION(name, expression) EXPORTED_AS(name, PARAMETERS) BODY(name, expression)
#define NUMBERED_VERSION(id, name, at, version, expression) \
  EXPORTED_AS_VERSION(id, name, at, version, PARAMETERS) BODY(id, expression)
#define WITH_NUMBER(number, ...) NUMBERED_VERSION(number, __VA_ARGS__)
#define VERSION(...) WITH_NUMBER(__COUNTER__, __VA_ARGS__)
#define SYSTEM_CALL(name, expression)
#include "hook_table.h"
#undef FUNCTION
#undef VERSION
#undef SYSTEM_CALL

#define FUNCTION(name, expression)
#define VERSION(...)
#define SYSTEM_CALL(name, expression) \
  case SYS_##name: return expression;

EXPORTED_AS(syscall, word number, PARAMETERS) {
  const struct call *call = &(struct call){PEEK(binding_syscall.next), {number, a, b, c, d, e, f}};
  switch ((int)number) {
#include "hook_table.h"
  default: return perform(call);
  }
}
