/* A library whose functions have the names of libaio's and libc's, and other parameters. Without LIBRARY, its user. */
int printf(const char *, ...);

struct pair {
  double first, second;
};

#ifdef LIBRARY
long io_setup(long a, long b, long c, long d, long e, long f, long g) { return a + b + c + d + e + f + g; }
double truncate(double value, int digits) { return (long)(value * 10 * digits) / (10.0 * digits); }
long link(long a, long b, long c, long d, long e, long f, long g, long h, long i) { return a + g + h + i; }
struct pair clone(struct pair pair) {
  return (struct pair){pair.second, pair.first};
}
#else
long io_setup(long, long, long, long, long, long, long), link(long, long, long, long, long, long, long, long, long);
double truncate(double, int);
struct pair clone(struct pair);

int main(void) {
  /* The first call of each is looked up, and the second is not. */
  for (int round = 0; round < 2; round++) {
    struct pair pair = clone((struct pair){1.5, 2.5});
    printf("%ld %g %ld %g %g\n", io_setup(1, 2, 3, 4, 5, 6, 7), truncate(3.14, 1), link(1, 2, 3, 4, 5, 6, 7, 8, 9),
           pair.first, pair.second);
  }
}
#endif
