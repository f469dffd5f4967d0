/*
 * What every layer is made of: a wrapper that passes a call on to the library that its caller meant, and times it.
 * No header of that library is needed, since integers and pointers all travel alike. Floating-point arguments do not,
 * so a function that takes one cannot be wrapped.
 */
#pragma once
#include "layer.h"
#include "system.h"

/* A wrapper takes twelve arguments. Where the function has fewer, the rest are noise, which it ignores. */
#define PARAMETERS word a, word b, word c, word d, word e, word f, word g, word h, word i, word j, word k, word l
#define ARGUMENTS a, b, c, d, e, f, g, h, i, j, k, l
enum { MAX_ARGUMENTS = 12 };

typedef word (*function)(PARAMETERS);

static inline word invoke(function target, const word with[MAX_ARGUMENTS]) {
  return target(with[0], with[1], with[2], with[3], with[4], with[5], with[6], with[7], with[8], with[9], with[10],
                with[11]);
}

struct call {
  /* A string constant: its address is a key. */
  const char *name;
  /* The return address. It tells which copy of the library is meant, where a process has several. */
  void *caller;
  word arguments[MAX_ARGUMENTS];
};

#define WRAPPER_BODY(name, expression)                                                        \
  {                                                                                           \
    const struct call *call = &(struct call){name, __builtin_return_address(0), {ARGUMENTS}}; \
    return expression;                                                                        \
  }

/*
 * Wraps a function that EVERY version of its library has. `expression` gives the result, from `call` and the arguments
 * `a` to `l`. The wrapper is exported, so a program that tests for the function with a weak symbol or `dlsym` finds it.
 */
#define WRAP(name, expression) EXPORT word name(PARAMETERS) WRAPPER_BODY(#name, expression)

/* Wraps a function that some versions lack. The wrapper is not exported: see `optional.c`. */
#define WRAP_OPTIONAL(name, expression)                                \
  static word wrap_##name(PARAMETERS) WRAPPER_BODY(#name, expression); \
  static const struct optional_wrapper row_##name                      \
      __attribute__((used, section("optional_wrappers"))) = {#name, wrap_##name};

struct optional_wrapper {
  const char *name;
  function wrapper;
};

/* Performs the wrapped call. With no library behind the wrapper it returns -1, an error in MPI and in HDF5. */
word pass_on(const struct call *);

/* The definition of `name` that the caller of `call` would be bound to without iofs, or NULL. */
function find_next(const struct call *, const char *name);

/* Asks the library of `call` a question, and returns -1 if it has no such function. A question must change no state. */
#define ASK(name, ...) ask(call, #name, (word[MAX_ARGUMENTS]){__VA_ARGS__})
word ask(const struct call *, const char *name, const word arguments[MAX_ARGUMENTS]);

/* For a layer's variable that `pass_on_timed` takes. The default model would need the loader of glibc, and fail on
 * musl. */
#define THREAD_LOCAL _Thread_local __attribute__((tls_model("initial-exec")))

/*
 * Performs the call, and sets the times in `timed`. `timed->began` stays 0 if the call is not to be recorded: the probe
 * is off, or the call is nested in another of its layer, as when `MPI_File_write` calls `PMPI_File_write`.
 * `outer_frame` holds the stack frame of the thread's outermost call. A flag would stay set if an error handler jumped
 * out of that call.
 */
static inline word pass_on_timed(const struct call *call, uintptr_t *outer_frame, struct layer_call *timed) {
  uintptr_t frame = (uintptr_t)__builtin_frame_address(0);
  if (frame < *outer_frame) return pass_on(call);
  function next = find_next(call, call->name);
  if (!next) return -1;
  *outer_frame = frame;
  timed->began = iofs_layer_clock();
  word result = invoke(next, call->arguments);
  timed->ended = iofs_layer_clock();
  *outer_frame = 0;
  return result;
}
