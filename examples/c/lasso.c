/* Solves a Lasso, changes the penalty and the target, and solves again from the last answer.
 *
 *     cc lasso.c $(pkg-config --cflags --libs rnbpg) -o lasso && ./lasso
 */
#include <rnbpg.h>
#include <stdio.h>
#include <stdlib.h>

enum { ROWS = 4, COLS = 3 };

static void check(rnbpg_code code) {
    if (code != RNBPG_OK) {
        fprintf(stderr, "rnbpg: %s\n", rnbpg_last_error());
        exit(EXIT_FAILURE);
    }
}

static int is_near(double found, double expected) {
    return found - expected < 1e-6 && expected - found < 1e-6;
}

/* Solves, prints the answer, and tells whether it is the expected one. */
static int solves_to(rnbpg_solver *solver, double x0, double x1, double x2, double intercept) {
    double x[COLS];
    rnbpg_report report;
    check(rnbpg_solve(solver, COLS, x, &report, sizeof report));
    printf("x = (%g, %g, %g), intercept %g, objective %g, gap %.1e\n", x[0], x[1], x[2],
           report.intercept, report.objective, report.gap);
    return report.status == RNBPG_STATUS_CONVERGED && is_near(x[0], x0) && is_near(x[1], x1) &&
           is_near(x[2], x2) && is_near(report.intercept, intercept);
}

int main(void) {
    /* The columns are orthogonal, so x_j is a_j.b, moved towards zero by lambda, over 4. */
    const double a[COLS * ROWS] = {1, 1, -1, -1, /**/ 1, -1, 1, -1, /**/ 1, -1, -1, 1};
    const double b[ROWS] = {15, 11, 7, 7}, next_b[ROWS] = {1, 9, 5, 5};

    rnbpg_matrix *matrix;
    rnbpg_model *model;
    rnbpg_settings *settings;
    rnbpg_solver *solver;
    check(rnbpg_matrix_dense(RNBPG_BY_COLUMNS, ROWS, COLS, RNBPG_F64, a, ROWS, &matrix));
    check(rnbpg_model_new(RNBPG_LOSS_SQUARED, RNBPG_PENALTY_L1, &model));
    check(rnbpg_model_set_strength(model, RNBPG_LAMBDA, 2.0));
    check(rnbpg_settings_new(&settings));
    check(rnbpg_settings_set_tolerance(settings, 1e-10));
    check(rnbpg_solver_new(matrix, ROWS, b, NULL, NULL, model, settings, &solver));

    int is_right = solves_to(solver, 2.5, 0.5, 0.5, 10.0);
    check(rnbpg_solver_set_strength(solver, RNBPG_LAMBDA, 6.0));
    is_right &= solves_to(solver, 1.5, 0.0, 0.0, 10.0);
    check(rnbpg_solver_set_target(solver, ROWS, next_b));
    is_right &= solves_to(solver, 0.0, -0.5, -0.5, 5.0);

    rnbpg_solver_free(solver);
    rnbpg_settings_free(settings);
    rnbpg_model_free(model);
    rnbpg_matrix_free(matrix);
    return is_right ? EXIT_SUCCESS : EXIT_FAILURE;
}
