#include "support.h"

#include <stdio.h>

void check(int holds, const char *claim, const char *file, int line, const char *test) {
    if (holds) return;
    fprintf(stderr, "%s:%d: %s: %s\nlast error: %s\n", file, line, test, claim, rnbpg_last_error());
    exit(EXIT_FAILURE);
}

static int draw(unsigned *seed, int count) {
    *seed = *seed * 1664525u + 1013904223u;
    return (int)(*seed >> 16) % count;
}

problem random_problem(int rows, int cols, unsigned seed) {
    problem p = {rows, cols, calloc(rows * cols, sizeof *p.a), calloc(rows, sizeof *p.b), NULL};
    for (int at = 0; at < rows * cols; at++)
        if (draw(&seed, 2)) p.a[at] = (draw(&seed, 257) - 128) / 64.0;
    for (int i = 0; i < rows; i++)
        p.b[i] = 2 * p.a[i] - p.a[i + rows] + (draw(&seed, 201) - 100) / 100.0;
    OK(rnbpg_matrix_dense(RNBPG_BY_COLUMNS, rows, cols, RNBPG_F64, p.a, rows, &p.matrix));
    return p;
}

void free_problem(problem p) {
    OK(rnbpg_matrix_free(p.matrix));
    free(p.a);
    free(p.b);
}

rnbpg_settings *tight_settings(int threads) {
    rnbpg_settings *settings;
    OK(rnbpg_settings_new(&settings));
    OK(rnbpg_settings_set_tolerance(settings, 1e-11));
    OK(rnbpg_settings_set_threads(settings, threads));
    OK(rnbpg_settings_set_seed(settings, 1));
    return settings;
}

rnbpg_model *lasso(double lambda) {
    rnbpg_model *model;
    OK(rnbpg_model_new(RNBPG_LOSS_SQUARED, RNBPG_PENALTY_L1, &model));
    OK(rnbpg_model_set_strength(model, RNBPG_LAMBDA, lambda));
    OK(rnbpg_model_set_intercept(model, 0));
    return model;
}

rnbpg_solver *lasso_solver(problem p, double lambda, int threads) {
    rnbpg_model *model = lasso(lambda);
    rnbpg_settings *settings = tight_settings(threads);
    rnbpg_solver *solver;
    OK(rnbpg_solver_new(p.matrix, p.rows, p.b, NULL, NULL, model, settings, &solver));
    OK(rnbpg_model_free(model));
    OK(rnbpg_settings_free(settings));
    return solver;
}

rnbpg_report solve(rnbpg_solver *solver, int cols, double *x) {
    rnbpg_report report;
    OK(rnbpg_solve(solver, cols, x, &report, sizeof report));
    CHECK(report.status == RNBPG_STATUS_CONVERGED);
    return report;
}

double score(problem p, const double *x, int row) {
    double sum = 0;
    for (int j = 0; j < p.cols; j++) sum += p.a[row + j * p.rows] * x[j];
    return sum;
}

void check_lasso(problem p, double lambda, const double *x) {
    double *residual = malloc(p.rows * sizeof *residual);
    for (int i = 0; i < p.rows; i++) residual[i] = p.b[i] - score(p, x, i);
    for (int j = 0; j < p.cols; j++) {
        double pull = 0;
        for (int i = 0; i < p.rows; i++) pull += p.a[i + j * p.rows] * residual[i];
        if (x[j] == 0) CHECK(fabs(pull) <= lambda * (1 + 1e-5));
        else NEAR(pull, copysign(lambda, x[j]), 1e-5 * lambda);
    }
    free(residual);
}
