#include "trampoline.h"
#include "stand_ins.h"
#include "symbols.h"

COLD function resolve(const char *name) {
  void *found = find_next_definition(name, "").address;
  return (function)(found ? found : stand_in_for(name));
}

static void *at_offset(const int32_t *field) { return (char *)field + *field; }

/* Returns where the trampoline is to jump. */
__attribute__((used)) COLD function bind_hook(const struct hook_description *description) {
  const char *name = description->name;
  struct binding *binding = at_offset(&description->binding);
  struct definition next = find_next_definition(name, name + strlen(name) + 1);
  binding->next = (function)(next.address ? next.address : stand_in_for(name));
  function target = (function)(next.is_namesake ? next.address : at_offset(&description->hook));
  if (!next.may_be_unloaded) binding->target = target;
  return target;
}

/* Calls `bind_hook` with the description in r11 or x17, and restores every register that can hold an argument. */
__asm__(".pushsection .text\n .globl bind_and_jump\n .hidden bind_and_jump\n .type bind_and_jump, %function\n"
        "bind_and_jump:\n .cfi_startproc\n"
#ifdef __x86_64__
        "push %rbp\n .cfi_def_cfa_offset 16\n .cfi_offset %rbp, -16\n mov %rsp, %rbp\n .cfi_def_cfa_register %rbp\n"
        ".irp register, rdi, rsi, rdx, rcx, r8, r9, rax, r10\n push %\\register\n .endr\n"
        "sub $128, %rsp\n and $-16, %rsp\n"
        ".irp n, 0, 1, 2, 3, 4, 5, 6, 7\n movaps %xmm\\n, 16 * \\n(%rsp)\n .endr\n"
        "mov %r11, %rdi\n call bind_hook\n mov %rax, %r11\n"
        ".irp n, 0, 1, 2, 3, 4, 5, 6, 7\n movaps 16 * \\n(%rsp), %xmm\\n\n .endr\n"
        "lea -64(%rbp), %rsp\n"
        ".irp register, r10, rax, r9, r8, rcx, rdx, rsi, rdi, rbp\n pop %\\register\n .endr\n"
        ".cfi_def_cfa %rsp, 8\n jmp *%r11\n"
#else
        "stp x29, x30, [sp, #-224]!\n .cfi_def_cfa_offset 224\n .cfi_offset x29, -224\n .cfi_offset x30, -216\n"
        ".irp n, 0, 1, 2, 3, 4, 5, 6, 7, 8\n str x\\n, [sp, #16 + 8 * \\n]\n .endr\n"
        ".irp n, 0, 1, 2, 3, 4, 5, 6, 7\n str q\\n, [sp, #96 + 16 * \\n]\n .endr\n"
        "mov x0, x17\n bl bind_hook\n mov x16, x0\n"
        ".irp n, 0, 1, 2, 3, 4, 5, 6, 7, 8\n ldr x\\n, [sp, #16 + 8 * \\n]\n .endr\n"
        ".irp n, 0, 1, 2, 3, 4, 5, 6, 7\n ldr q\\n, [sp, #96 + 16 * \\n]\n .endr\n"
        "ldp x29, x30, [sp], #224\n .cfi_def_cfa_offset 0\n .cfi_restore x29\n .cfi_restore x30\n br x16\n"
#endif
        ".cfi_endproc\n .size bind_and_jump, . - bind_and_jump\n .popsection");
