#include "environment.h"
#include <unistd.h>

#define PRELOAD "LD_PRELOAD="

const char *value_in(char *const *environment, const char *name_and_sign) {
  for (const char *value; environment && *environment; environment++)
    if ((value = after(*environment, name_and_sign))) return value;
  return NULL;
}

static size_t item_length(const char *list) {
  size_t length = 0;
  while (list[length] && list[length] != ':' && list[length] != ' ') length++;
  return length;
}

static const char *next_item(const char *list) {
  list += item_length(list);
  return *list ? list + 1 : list;
}

static bool holds(const char *list, const char *item) {
  size_t length = item_length(item);
  for (; *list; list = next_item(list))
    if (item_length(list) == length && memcmp(list, item, length) == 0) return true;
  return false;
}

/* Whether the item of LD_PRELOAD is one of the probe's libraries as SLURM's task prolog names it. */
static bool is_by_platform(const char *item) {
  for (size_t at = 0, length = item_length(item); at < length; at++)
    if (item[at] == '$' && after(item + at, "$PLATFORM/libiofs")) return true;
  return false;
}

/* A standing agent gives way to any other. Putting its probe back beside another would count each call twice. */
static bool is_for_another(const char *value) { return value && (!*value || probe.is_standing); }

struct survey survey_environment(char *const *environment) {
  struct survey survey = {.preload = ""};
  for (const char *entry; environment && (entry = environment[survey.count]); survey.count++) {
    /* If LD_PRELOAD is set twice, the loader takes the last value. */
    if (after(entry, PRELOAD)) survey.preload = entry + sizeof PRELOAD - 1;
    if (same_text(entry, probe.variable)) survey.has_variable = true;
    else if (is_for_another(after(entry, PROBE_VARIABLE "="))) survey.is_not_ours = true;
    else if (after(entry, "LD_TRACE_LOADED_OBJECTS=")) survey.lists_libraries = true;
  }
  survey.has_libraries = holds(survey.preload, probe.libraries);
  return survey;
}

size_t preload_room(const struct survey *survey) {
  return sizeof PRELOAD + strlen(survey->preload) + 1 + strlen(probe.libraries) + 1;
}

static char *append(char *end, const char *text, size_t length) {
  memcpy(end, text, length);
  end[length] = ':';
  return end + length + 1;
}

/* Writes the entry of LD_PRELOAD: the items of `given` but ours, and then ours if `injects`. Returns whether it has
 * any. */
static bool write_preload(char *entry, const char *given, bool injects) {
  char *start = (char *)memcpy(entry, PRELOAD, sizeof PRELOAD) + sizeof PRELOAD - 1, *end = start;
  for (const char *item = given; *item; item = next_item(item))
    if (item_length(item) > 0 && !holds(probe.libraries, item) && !is_by_platform(item))
      end = append(end, item, item_length(item));
  if (injects) end = append(end, probe.libraries, strlen(probe.libraries));
  if (end > start) end[-1] = 0;
  return end > start;
}

void name_libraries_plainly(void) {
  static char replacement[TEXT_BYTES];
  for (char **entry = environ; *entry; entry++) {
    const char *given = after(*entry, PRELOAD), *item = given;
    while (item && *item && !is_by_platform(item)) item = next_item(item);
    if (!item || !*item || strlen(*entry) + strlen(probe.libraries) + 2 > sizeof replacement) continue;
    write_preload(replacement, given, true);
    *entry = replacement;
  }
}

void remove_libraries_from_environ(void) {
  static char replacement[TEXT_BYTES];
  for (char **entry = environ; entry && *entry; entry++) {
    const char *given = after(*entry, PRELOAD);
    if (!given || !holds(given, probe.libraries) || strlen(*entry) + 2 > sizeof replacement) continue;
    write_preload(replacement, given, false);
    *entry = replacement;
  }
}

void rebuild_environment(char *const *environment, const struct survey *survey, bool injects, char **entries,
                         char *preload) {
  for (size_t index = 0; index < survey->count; index++)
    if (!after(environment[index], PRELOAD) && (survey->has_variable || !after(environment[index], PROBE_VARIABLE "=")))
      *entries++ = environment[index];
  if (write_preload(preload, survey->preload, injects)) *entries++ = preload;
  if (injects && !survey->has_variable) *entries++ = probe.variable;
  *entries = NULL;
}
