/* Progress, cancelling, and the caller's own f and prox. */
#include "support.h"

enum { ROWS = 30, COLS = 8 };

/* f = |Ax - b|^2 / 2, with its residual kept. */
typedef struct {
    problem p;
    double residual[ROWS], image[ROWS];
} squares;

static double reset(void *context, int64_t dimension, const double *x) {
    squares *f = context;
    double sum = 0;
    CHECK(dimension == COLS);
    for (int i = 0; i < ROWS; i++) {
        f->residual[i] = score(f->p, x, i) - f->p.b[i];
        sum += f->residual[i] * f->residual[i] / 2;
    }
    return sum;
}

static void gradient(void *context, int64_t size, const int64_t *block, double *out) {
    squares *f = context;
    for (int k = 0; k < size; k++) {
        out[k] = 0;
        for (int i = 0; i < ROWS; i++) out[k] += f->p.a[i + block[k] * ROWS] * f->residual[i];
    }
}

static double trial(void *context, int64_t size, const int64_t *block, const double *slope,
                    const double *step) {
    squares *f = context;
    double change = 0;
    for (int k = 0; k < size; k++) change += slope[k] * step[k];
    for (int i = 0; i < ROWS; i++) {
        f->image[i] = 0;
        for (int k = 0; k < size; k++) f->image[i] += f->p.a[i + block[k] * ROWS] * step[k];
        change += f->image[i] * f->image[i] / 2;
    }
    return change;
}

static void accept(void *context, int64_t size, const int64_t *block, const double *step) {
    squares *f = context;
    (void)size, (void)block, (void)step;
    for (int i = 0; i < ROWS; i++) f->residual[i] += f->image[i];
}

static double lipschitz(void *context, int64_t size, const int64_t *block) {
    squares *f = context;
    double sum = 0;
    for (int k = 0; k < size; k++)
        for (int i = 0; i < ROWS; i++) sum += pow(f->p.a[i + block[k] * ROWS], 2);
    return sum;
}

/* lambda |x|_1, on groups of any size. */
static double value(void *lambda, int64_t group, int64_t size, const double *x) {
    double sum = 0;
    CHECK(0 <= group && group < COLS / size);
    for (int k = 0; k < size; k++) sum += *(double *)lambda * fabs(x[k]);
    return sum;
}

static void prox(void *lambda, int64_t group, double curvature, int64_t size, double *point) {
    (void)group;
    for (int k = 0; k < size; k++)
        point[k] = copysign(fmax(0, fabs(point[k]) - *(double *)lambda / curvature), point[k]);
}

static double change(void *lambda, int64_t group, int64_t size, const double *from,
                     const double *to) {
    double sum = 0;
    CHECK(size == 2 && group < COLS / 2);
    for (int k = 0; k < size; k++) sum += *(double *)lambda * (fabs(to[k]) - fabs(from[k]));
    return sum;
}

static int cancel_at(void *position, const rnbpg_progress *progress) {
    CHECK(progress->seconds >= 0 && progress->objective > 0);
    return progress->position == *(int *)position;
}

static void own_f_and_prox_reach_the_optimum(problem p, int method) {
    squares f = {.p = p};
    double lambda = 3, x[COLS] = {0};
    rnbpg_smooth *smooth;
    rnbpg_penalty *penalty;
    rnbpg_report report;
    rnbpg_settings *settings = tight_settings(1);
    OK(rnbpg_settings_set_method(settings, method) | rnbpg_settings_set_tolerance(settings, 1e-7));
    OK(rnbpg_smooth_new(COLS, reset, gradient, trial, accept,
                        method == RNBPG_METHOD_RBCD ? lipschitz : NULL, &f, &smooth));
    OK(rnbpg_penalty_new(value, prox, change, &lambda, &penalty));
    OK(rnbpg_penalty_set_groups(penalty, COLS, (int64_t[]){9, 1, 4, 6, 9, 1, 4, 6}));
#define MINIMIZE(progress, context, dimension) \
    rnbpg_minimize(smooth, penalty, settings, progress, context, dimension, x, &report, sizeof report)

    OK(MINIMIZE(cancel_at, &(int){0}, COLS));
    CHECK(report.status == RNBPG_STATUS_CANCELLED);
    OK(MINIMIZE(NULL, NULL, COLS));
    CHECK(report.status == RNBPG_STATUS_CONVERGED && isnan(report.gap));
    NEAR(report.objective, reset(&f, COLS, x) + value(&lambda, 0, COLS, x), 1e-10);
    REFUSED(MINIMIZE(NULL, NULL, COLS - 1), SIZE, "expected 8");
    lambda = NAN;
    REFUSED(MINIMIZE(NULL, NULL, COLS), NOT_FINITE, "objective");
    check_lasso(p, 3, x);
    OK(rnbpg_smooth_free(smooth) | rnbpg_penalty_free(penalty) | rnbpg_settings_free(settings));
}

static void own_prox_replaces_the_penalty_of_a_model(problem p) {
    double lambda = 3, x[COLS];
    rnbpg_penalty *penalty;
    rnbpg_report report;
    rnbpg_solver *solver = lasso_solver(p, 100, 1);
    OK(rnbpg_penalty_new(value, prox, NULL, &lambda, &penalty));
    OK(rnbpg_solve_with_penalty(solver, penalty, COLS, x, &report, sizeof report));
    check_lasso(p, lambda, x);
    OK(rnbpg_penalty_set_groups(penalty, 2, (int64_t[]){0, 0}));
    REFUSED(rnbpg_solve_with_penalty(solver, penalty, COLS, x, &report, sizeof report), SIZE, "groups");
    OK(rnbpg_penalty_free(penalty) | rnbpg_solver_free(solver));
}

static void missing_callbacks_are_refused(void) {
    rnbpg_smooth *smooth;
    rnbpg_penalty *penalty;
    REFUSED(rnbpg_smooth_new(1, reset, gradient, NULL, accept, NULL, NULL, &smooth), POINTER, "trial");
    REFUSED(rnbpg_penalty_new(value, NULL, NULL, NULL, &penalty), POINTER, "prox");
}

static void a_cancelled_path_keeps_what_it_solved(problem p) {
    double lambdas[3] = {9, 3, 1}, path[3][COLS] = {[2] = {7}};
    rnbpg_report reports[3];
    rnbpg_solver *solver = lasso_solver(p, 1, 1);
    OK(rnbpg_solver_set_progress(solver, cancel_at, &(int){1}));
    OK(rnbpg_solve_path(solver, 3, lambdas, COLS, *path, reports, sizeof *reports));
    CHECK(reports[0].status == RNBPG_STATUS_CONVERGED);
    CHECK(reports[1].status == RNBPG_STATUS_CANCELLED && reports[1].gap > 0);
    CHECK(reports[2].status == RNBPG_STATUS_NOT_SOLVED && path[2][0] == 7);
    check_lasso(p, 9, path[0]);
    OK(rnbpg_solver_set_progress(solver, NULL, NULL));
    solve(solver, COLS, path[1]);
    check_lasso(p, 3, path[1]);
    OK(rnbpg_solver_free(solver));
}

static int reenter(void *solver, const rnbpg_progress *progress) {
    (void)progress;
    REFUSED(rnbpg_solver_set_strength(solver, RNBPG_LAMBDA, 1), BUSY, "in use");
    REFUSED(rnbpg_solver_free(solver), BUSY, "in use");
    return 1;
}

static void a_callback_cannot_disturb_its_own_solver(problem p) {
    double x[COLS];
    rnbpg_report report;
    rnbpg_solver *solver = lasso_solver(p, 1, 1);
    OK(rnbpg_solver_set_progress(solver, reenter, solver));
    OK(rnbpg_solve(solver, COLS, x, &report, sizeof report));
    CHECK(report.status == RNBPG_STATUS_CANCELLED);
    OK(rnbpg_solver_free(solver));
}

void test_callbacks(void) {
    problem p = random_problem(ROWS, COLS, 7);
    for (int method = RNBPG_METHOD_AUTO; method <= RNBPG_METHOD_RBCD_LS; method++)
        own_f_and_prox_reach_the_optimum(p, method);
    own_prox_replaces_the_penalty_of_a_model(p);
    missing_callbacks_are_refused();
    a_cancelled_path_keeps_what_it_solved(p);
    a_callback_cannot_disturb_its_own_solver(p);
    free_problem(p);
}
