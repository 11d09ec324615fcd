/* Prints the memory bandwidth of one core in bytes a second: the best of several passes of
   a = b + s c over arrays of argv[1] doubles, counting 24 bytes an element as STREAM does. */
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec + 1e-9 * time.tv_nsec;
}

int main(int argc, char **argv) {
    size_t count = argc == 2 ? strtoull(argv[1], NULL, 10) : 0;
    double *a = count ? malloc(3 * count * sizeof *a) : NULL;
    if (!a) return 1;
    double *b = a + count, *c = b + count, best = 0;
    for (size_t i = 0; i < 3 * count; i++) a[i] = 1;
    for (int pass = 0; pass < 10; pass++) {
        double began = now();
        for (size_t i = 0; i < count; i++) a[i] = b[i] + pass * c[i];
        __asm__ volatile("" : : "r"(a) : "memory"); /* The stores must not be optimised away. */
        double rate = 24.0 * count / (now() - began);
        if (rate > best) best = rate;
    }
    printf("%.0f\n", best);
    free(a);
    return 0;
}
