/* The stencil of scheduler.rs as OpenMP tasks with dependencies. Prints the best time in seconds.
 * Arguments: patches, rounds, steps in a task, repeats. */
#include <omp.h>
#include <stdio.h>
#include <stdlib.h>

/* A cache line for each value, as in the other contenders. */
#define STRIDE 16

int main(int count, char **arguments) {
    if (count != 5) return 2;
    int patches = atoi(arguments[1]), rounds = atoi(arguments[2]);
    int steps = atoi(arguments[3]), repeats = atoi(arguments[4]);
    double *values = calloc(2 * (size_t)patches * STRIDE, sizeof(double)), best = 1e300;
    if (!values) return 1;

#pragma omp parallel
#pragma omp single
    for (int repeat = 0; repeat < repeats; repeat++) {
        double start = omp_get_wtime();
        for (int round = 0; round < rounds; round++) {
            double *old = values + round % 2 * patches * STRIDE;
            for (int patch = 0; patch < patches; patch++) {
                double *left = old + (patch + patches - 1) % patches * STRIDE;
                double *own = old + patch * STRIDE, *right = old + (patch + 1) % patches * STRIDE;
                double *next = values + ((round + 1) % 2 * patches + patch) * STRIDE;
#pragma omp task depend(in : *left, *own, *right) depend(out : *next)
                {
                    double value = *left + *own + *right;
                    for (int step = 0; step < steps; step++) value = value * 0.3 + 1.0;
                    *next = value;
                }
            }
        }
#pragma omp taskwait
        double seconds = omp_get_wtime() - start;
        if (seconds < best) best = seconds;
    }
    printf("%.9f\n", best);
    free(values);
    return 0;
}
