#include "record.h"
#include "layer.h"
#include <fcntl.h>
#include "container.h"
#include "pid_namespace.h"
#include "unseen.h"

enum { EXACT_OFFSET_BITS = 52 };

static inline uint32_t tag(uint32_t kind, uint32_t name_slot, uint32_t flags) {
  return kind | name_slot << 8 | flags << 16;
}

/* A text is made of two parts, of which the first has a multiple of 8 bytes. */
static bool write_text(struct writer_slot *slot, uint32_t tag, const void *start, uint32_t start_length,
                       const char *rest, uint32_t rest_length, enum need need) {
  uint32_t length = start_length + rest_length, size = sizeof(struct text) + (length + 7) / 8 * 8;
  struct text *text = reserve(&slot->writer, size, need);
  if (!text) return false;
  *text = (struct text){tag, length};
  memcpy(text + 1, start, start_length);
  memcpy((char *)(text + 1) + start_length, rest, rest_length);
  publish(&slot->writer, size);
  return true;
}

static bool write_name(struct writer_slot *slot, uint32_t name_slot, const struct name *name, enum need need) {
  uint32_t name_tag = tag(KIND_NAME, name_slot, 0);
  /* The name of a dataset has no hash, and lies on no mount. */
  bool is_contained = UNLIKELY(container.mounts != NULL) && name->hash;
  size_t length = is_contained ? with_mount(name->text, name->length, slot->pending, MAX_NAME_BYTES) : 0;
  if (length > 0) return write_text(slot, name_tag, &name->hash, sizeof name->hash, slot->pending, length, need);
  return write_text(slot, name_tag, &name->hash, sizeof name->hash, name->text, name->length, need);
}

static COLD bool write_caller(struct writer_slot *slot, int pid, enum need need) {
  uint32_t generation = probe.control->generation;
  struct process_ids ids =
      find_process_ids(thread.is_vfork_child ? find_pid_namespace() : probe.process->pid_namespace);
  if (!thread.is_vfork_child) ids.own = probe.process->id;
  double started_ms = (double)probe.process->started * 1e-6;
  struct caller caller = {ids.own, ids.parent, KERNEL(SYS_getuid), probe.process->signature, started_ms, ""};
  memcpy(caller.command, probe.command, COMMAND_BYTES);
  slot->last.name_hash = 0;
  if (!write_text(slot, KIND_CALLER, &caller, sizeof caller, probe.identity, probe.identity_length, need)) return false;
  if (slot->generation) memset(slot->sent, 0, sizeof slot->sent);
  slot->generation = generation;
  slot->sent_pid = pid;
  return true;
}

static inline int own_pid(void) { return UNLIKELY(thread.is_vfork_child) ? KERNEL(SYS_getpid) : probe.process->pid; }

static inline bool send_caller(struct writer_slot *slot, enum need need) {
  int pid = own_pid();
  bool sent = slot->sent_pid == pid && slot->generation == PEEK(probe.control->generation);
  return LIKELY(sent) || write_caller(slot, pid, need);
}

static inline uint32_t name_slot_of(const struct name *name) { return name ? name->hash % NAME_SLOTS : NO_SLOT; }

static inline bool send_name(struct writer_slot *slot, const struct name *name, enum need need) {
  uint32_t name_slot = name_slot_of(name);
  if (LIKELY(!name || slot->sent[name_slot] == name->hash)) return true;
  if (!write_name(slot, name_slot, name, need)) return false;
  slot->sent[name_slot] = name->hash;
  return true;
}

static inline double seconds_of(const struct outcome *call) {
  return (double)(int64_t)(call->ended - call->began) * 1e-9;
}

/* The word that leads from one offset to another, or 0 if that takes more bits than it has, or than the agent adds up.
 */
static inline uint32_t skip_of(int64_t from, int64_t to) {
  if ((uint64_t)(from | to) >> EXACT_OFFSET_BITS) return 0;
  const int64_t half = 1 << (SKIP_DISTANCE_BITS - 1), distance = to - from;
  uint32_t shift = __builtin_ctzll((uint64_t)distance | 1ull << SKIP_MAX_SHIFT);
  int64_t units = distance >> shift;
  return units < -half || units >= half ? 0 : SKIP_MARK | shift << SKIP_DISTANCE_BITS | (units & (2 * half - 1));
}

static inline bool write_repeat(struct writer_slot *slot, const struct name *name, const struct outcome *call) {
  struct repeatable *last = &slot->last;
  struct ring_writer *writer = &slot->writer;
  uint64_t time = call->ended - call->began, gap = call->began - last->ended;
  if (!name || name->hash != last->name_hash || call->kind != last->kind) return false;
  if (call->result != last->bytes || call->requested != (uint64_t)last->bytes || call->handle != last->handle)
    return false;
  if (time >> REPEAT_TIME_BITS || gap >> REPEAT_GAP_BITS || thread_id() != last->thread) return false;
  /* The block must keep room for padding and a jump. */
  if (writer->used + 3 * sizeof(uint32_t) + sizeof(struct text) > BLOCK_BYTES) return false;
  uint32_t *words = (uint32_t *)(writer->block + writer->used), count = 0;
  if (call->offset != last->next_offset && !(words[count++] = skip_of(last->next_offset, call->offset))) return false;
  words[count++] = 1u << 31 | gap << REPEAT_TIME_BITS | time;
  publish(writer, count * sizeof *words);
  last->ended = call->ended;
  last->next_offset = call->offset + last->bytes;
  return true;
}

static inline bool write_event(struct writer_slot *slot, const struct name *name, const struct outcome *call) {
  if (!send_caller(slot, EVENTS)) return false;
  if (write_repeat(slot, name, call)) return true;
  slot->last.name_hash = 0;
  if (!send_name(slot, name, EVENTS)) return false;
  struct event *event = reserve(&slot->writer, sizeof *event, EVENTS);
  if (!event) return false;
  *event = (struct event){
      .tag = tag(call->kind, name_slot_of(name), call->flags),
      .thread = thread_id() + (probe.process->id - probe.process->pid),
      .end_ms = (double)(int64_t)call->ended * 1e-6,
      .seconds = seconds_of(call),
      .result = (double)call->result,
      .offset = (double)call->offset,
      .requested = call->requested > INT32_MAX ? INT32_MAX : (int32_t)call->requested,
      .handle = (int32_t)call->handle,
  };
  publish(&slot->writer, sizeof *event);
  if (name && call->kind <= OP_WRITE && call->result > 0 && call->result == event->requested) {
    int64_t next = call->offset + call->result;
    slot->last =
        (struct repeatable){name->hash, call->ended, call->result, next, call->kind, call->handle, thread_id()};
  }
  return true;
}

static void add(struct totals *totals, const struct outcome *call) {
  totals->count += 1;
  totals->seconds += seconds_of(call);
  if (call->result < 0) totals->errors += 1;
  else totals->bytes += (double)call->result;
}

static struct tally *tally_for(struct writer_slot *slot, uint64_t key) {
  enum { WAYS = 8 };
  struct tally *set = &slot->tallies[(key >> 40) % (TALLIES / WAYS) * WAYS];
  for (int way = 0; way < WAYS; way++)
    if (set[way].key == key || !set[way].totals) return &set[way];
  return &set[slot->last_ticket % WAYS];
}

/* Adds the call to the open TOTALS record of its kind and file, or starts one. The agent closes such a record by
 * clearing its ticket, so the writer swaps the ticket for BUSY while it adds. */
static bool write_totals(struct writer_slot *slot, const struct name *name, const struct outcome *call,
                         enum need need) {
  uint64_t key = ((name ? name->hash : 0) + call->kind + 1) * 0x9e3779b97f4a7c15 + own_pid();
  struct tally *tally = name ? tally_for(slot, key) : &slot->bare_tallies[call->kind];
  uint32_t ticket = tally->ticket;
  slot->last.name_hash = 0;
  if (tally->key == key && atomic_compare_exchange_strong(&tally->totals->ticket, &ticket, TICKET_BUSY)) {
    add(tally->totals, call);
    atomic_store_explicit(&tally->totals->ticket, ticket, memory_order_release);
    return true;
  }
  if (grade_of(slot->writer.block_number) > need) return false;
  struct totals *totals = NULL;
  if (send_caller(slot, need) && send_name(slot, name, need)) totals = reserve(&slot->writer, sizeof *totals, need);
  if (!totals) return false;
  /* The record's block may be reused by another process. A random ticket is unlikely to match what is written there. */
  ticket = (uint32_t)(((uint64_t)probe.process->signature + ++slot->last_ticket) * 0x9e3779b97f4a7c15 >> 32) | 1u << 31;
  *totals =
      (struct totals){.tag = tag(KIND_TOTALS, name_slot_of(name), call->kind), .end_ms = (double)call->ended * 1e-6};
  add(totals, call);
  POKE(totals->ticket, ticket);
  publish(&slot->writer, sizeof *totals);
  *tally = (struct tally){totals, key, ticket};
  return true;
}

static COLD void write_stack_sample(struct writer_slot *slot, uint32_t weight, const struct outcome *call) {
  int error = errno;
  struct sample sample = {weight, (double)call->result, seconds_of(call)};
  size_t length = describe_stack(slot->scratch, TEXT_BYTES - sizeof sample);
  write_text(slot, KIND_STACK_SAMPLE, &sample, sizeof sample, slot->scratch, length, EVENTS);
  errno = error;
}

void record(struct writer_slot *slot, const struct name *name, const struct outcome *call) {
  struct ring_writer *writer = &slot->writer;
  if (LIKELY((!writer->behind || has_caught_up(writer)) && write_event(slot, name, call))) {
    if (!probe.control->sites || call->kind == KIND_MAPPING || thread.is_vfork_child) return;
    uint32_t file = name ? (uint32_t)name->hash : 0;
    uint32_t weight = sample_weight(&slot->sampler, call->kind, file, call->result, call->ended - call->began);
    if (UNLIKELY(weight)) write_stack_sample(slot, weight, call);
  } else if (!write_totals(slot, name, call, TOTALS_BY_FILE) && !write_totals(slot, NULL, call, BARE_TOTALS)) {
    report_unseen(reason_for_segment_error(writer->attach_error));
  }
}

uint32_t record_second_name(struct writer_slot *slot, const struct name *name) {
  bool sent = !slot->writer.behind && send_caller(slot, EVENTS);
  return sent && write_name(slot, SECOND_SLOT, name, EVENTS) ? FLAG_SECOND : 0;
}

void record_on(const struct descriptor *known, struct outcome *call) {
  struct writer_slot *slot = take_writer_slot();
  if (!slot) return;
  struct name name = name_of(known);
  call->handle = known->handle;
  record(slot, &name, call);
  release_writer_slot(slot);
}

void record_life(const struct exit_times *times) {
  struct writer_slot *slot = take_writer_slot();
  if (!slot) return;
  enum need need = slot->writer.behind ? TOTALS_BY_FILE : EVENTS;
  if (grade_of(slot->writer.block_number) <= need && send_caller(slot, need) && times)
    write_text(slot, KIND_EXIT, times, sizeof *times, "", 0, need);
  release_writer_slot(slot);
}

uint64_t iofs_layer_clock(void) { return is_on() ? now() : 0; }

void iofs_layer_record(const struct layer_call *layer) {
  const char *path = layer->path, *dataset = layer->dataset;
  if (!layer->began || !is_on()) return;
  struct outcome call = {KIND_LAYER + layer->operation, .began = layer->began, layer->ended, layer->result,
                         layer->detail};
  struct writer_slot *slot = take_writer_slot();
  if (!slot) return;
  struct name name = {dataset, dataset ? strnlen(dataset, MAX_NAME_BYTES) : 0, 0};
  if (dataset) call.flags = record_second_name(slot, &name);
  record(slot, path && name_path(slot, AT_FDCWD, path, &name) ? &name : NULL, &call);
  release_writer_slot(slot);
}
