/* A program, and with LIBRARY its library, whose function has the name of one of libaio's. */
#include <stdio.h>

long io_setup(long a, long b, long c, long d, long e, long f, long g);

#ifdef LIBRARY
long io_setup(long a, long b, long c, long d, long e, long f, long g) { return a + b + c + d + e + f + g; }
#else
int main(void) { printf("%ld\n", io_setup(1, 2, 3, 4, 5, 6, 7)); }
#endif
