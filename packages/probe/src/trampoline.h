/*
 * What libiofs.so exports under a libc name is a trampoline of a few instructions. At its first call it looks up the
 * definition that the program would have reached without the probe. If that is libc's function, or a wrapper of it,
 * the trampoline jumps to our hook from then on. If it is a library's own function of the same name, it jumps straight
 * there: a jump keeps every register and the stack, so that function may have any parameters and any result.
 */
#pragma once
#include "system.h"

typedef word (*function)(word, ...);

struct binding {
  /* Where the trampoline jumps, or NULL if that has to be looked up. The assembly needs it to be first. */
  _Atomic function target;
  /* What the hook calls. */
  _Atomic function next;
};

/* A trampoline's constants. They are offsets from the field itself, since pointers would be relocated at each exec. */
struct hook_description {
  int32_t binding, hook;
  /* The symbol's name, a NUL, and its version, which may be empty. */
  char name[];
};

/* The definition behind the probe's, in its default version. Never NULL: what this libc lacks has a stand-in. */
function resolve(const char *name);

/* For a hook that calls another function than the one that it wraps. */
#define NEXT(name)                                    \
  __extension__({                                     \
    static _Atomic function next;                     \
    if (UNLIKELY(!PEEK(next))) next = resolve(#name); \
    PEEK(next);                                       \
  })

/* clang-format off */
/* r11, x16 and x17 carry no arguments, and a call may change them. */
#ifdef __x86_64__
#define JUMP_TO_TARGET(binding, description)                                     \
  "endbr64\n mov " binding "(%rip), %r11\n test %r11, %r11\n jz 1f\n jmp *%r11\n" \
  "1: lea " description "(%rip), %r11\n jmp bind_and_jump\n"
#else
#define JUMP_TO_TARGET(binding, description)                                                            \
  "hint 34\n adrp x16, " binding "\n add x16, x16, :lo12:" binding "\n ldar x16, [x16]\n cbz x16, 1f\n" \
  "br x16\n 1: adrp x17, " description "\n add x17, x17, :lo12:" description "\n b bind_and_jump\n"
#endif

/* Defines the function `symbol`, and starts the definition of `hook_ID` with the given parameters. */
#define TRAMPOLINE(symbol, id, name, version, ...)                                            \
  __attribute__((used)) struct binding binding_##id;                                          \
  __asm__(".pushsection .rodata\n .balign 4\n .Ldescription_" #id ":\n"                       \
          ".long binding_" #id " - ., hook_" #id " - .\n .asciz \"" name "\", \"" version "\"\n" \
          ".popsection\n .pushsection .text\n .balign 16\n"                                   \
          ".globl " symbol "\n .type " symbol ", %function\n" symbol ":\n .cfi_startproc\n"   \
          JUMP_TO_TARGET("binding_" #id, ".Ldescription_" #id)                                \
          ".cfi_endproc\n .size " symbol ", . - " symbol "\n .popsection");                   \
  __attribute__((used)) word hook_##id(__VA_ARGS__)
/* clang-format on */

#define EXPORTED_AS(name, ...) TRAMPOLINE(#name, name, #name, "", __VA_ARGS__)

/* With "@@" it is the name's default version. With "@" only a caller that was linked against that version finds it. */
#define EXPORTED_AS_VERSION(id, name, at, version, ...)    \
  __asm__(".symver versioned_" #id ", " #name at version); \
  TRAMPOLINE("versioned_" #id, id, #name, version, __VA_ARGS__)
