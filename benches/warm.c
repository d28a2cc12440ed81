/* Times 1000 solves on one solver against 1000 that each make their own, on one thread.
 *
 *     cc -O2 benches/warm.c $(pkg-config --cflags --libs rnbpg) -lm -o warm && ./warm
 */
#define _XOPEN_SOURCE 700
#include <math.h>
#include <rnbpg.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

enum { SOLVES = 1000, SIGNALS = 25 };
typedef enum { TARGET, LAMBDA } change;

static void require(int holds, const char *cause) {
    if (holds) return;
    fprintf(stderr, "%s\n", cause);
    exit(EXIT_FAILURE);
}

static void check(rnbpg_code code) { require(code == RNBPG_OK, rnbpg_last_error()); }

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec + 1e-9 * time.tv_nsec;
}

static double draw(void) { return 2 * drand48() - 1; }

static double solve(rnbpg_solver *solver, int cols, double *x) {
    rnbpg_report report;
    check(rnbpg_solve(solver, cols, x, &report, sizeof report));
    require(report.status == RNBPG_STATUS_CONVERGED, "a solve did not converge");
    return report.objective;
}

static void compare(int rows, int cols, change what) {
    double *a = malloc(sizeof *a * rows * cols), *b = malloc(sizeof *b * rows);
    double *x = malloc(sizeof *x * cols), grid[SOLVES], warm = 0, cold = 0;
    require(a && b && x, "out of memory");
    srand48(1);
    for (int at = 0; at < rows * cols; at++) a[at] = draw();
    for (int i = 0; i < rows; i++) {
        b[i] = draw();
        for (int j = 0; j < SIGNALS; j++) b[i] += a[i + j * rows] * (j + 1) / SIGNALS;
    }

    rnbpg_matrix *matrix;
    rnbpg_model *model;
    rnbpg_settings *settings;
    rnbpg_solver *kept, *fresh;
    check(rnbpg_matrix_dense(RNBPG_BY_COLUMNS, rows, cols, RNBPG_F64, a, rows, &matrix));
    check(rnbpg_model_new(RNBPG_LOSS_SQUARED, RNBPG_PENALTY_L1, &model));
    check(rnbpg_settings_new(&settings));
    check(rnbpg_settings_set_threads(settings, 1));
    double started = now();
    check(rnbpg_solver_new(matrix, rows, b, NULL, NULL, model, settings, &kept));
    check(rnbpg_solver_grid(kept, 0.02, SOLVES, grid));
    warm += now() - started;

    /* The two take turns, so that a slow spell of the machine falls on both. */
    for (int turn = 0; turn < SOLVES; turn++) {
        double lambda = grid[what == LAMBDA ? turn : SOLVES - 1];
        for (int i = 0; what == TARGET && i < rows; i++) b[i] += 0.01 * draw();

        started = now();
        if (what == TARGET) check(rnbpg_solver_set_target(kept, rows, b));
        check(rnbpg_solver_set_strength(kept, RNBPG_LAMBDA, lambda));
        double objective = solve(kept, cols, x);
        warm += now() - started;

        started = now();
        check(rnbpg_model_set_strength(model, RNBPG_LAMBDA, lambda));
        check(rnbpg_solver_new(matrix, rows, b, NULL, NULL, model, settings, &fresh));
        require(fabs(solve(fresh, cols, x) - objective) <= 1e-6 * objective, "the answers differ");
        check(rnbpg_solver_free(fresh));
        cold += now() - started;
    }
    printf("%4d x %-4d  %-7s %8.3f %8.3f %6.1f\n", rows, cols, what == TARGET ? "b" : "lambda", cold,
           warm, cold / warm);

    rnbpg_solver_free(kept);
    rnbpg_settings_free(settings);
    rnbpg_model_free(model);
    rnbpg_matrix_free(matrix);
    free(a);
    free(b);
    free(x);
}

int main(void) {
    puts("matrix       changes   cold s   warm s  ratio");
    for (change what = TARGET; what <= LAMBDA; what++) {
        compare(500, 2000, what);
        compare(4000, 500, what);
    }
    return EXIT_SUCCESS;
}
