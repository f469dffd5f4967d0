// Makes up calls on one file, of which every PERIOD-th is a rare one, on one of FILES others: sampling CALLS PERIOD
// FILES SEED. Prints the samples, the weight of all, and the weight of the rare ones.
#include "sampler.h"
#include <stdio.h>
#include <stdlib.h>

int main(int count, char **words) {
  static struct sampler sampler;
  long calls = atol(words[1]), period = atol(words[2]), files = atol(words[3]), samples = 0, all = 0, rare = 0;
  srand(atoi(words[4]));
  for (long call = 0; call < calls; call++) {
    bool is_rare = call % period == 0;
    uint32_t weight = sample_weight(&sampler, 1, is_rare ? 1 + call / period % files : 0, 80, 500 + rand() % 100);
    if (weight > 0xfff) return 1;
    samples += weight > 0, all += weight, rare += is_rare ? weight : 0;
  }
  printf("%ld %ld %ld", samples, all, rare);
}
