/* An operator and a Gram matrix in place of the matrix. */
#include "support.h"

typedef struct {
    problem p;
    double adjoint_factor;
    int products, failing_product;
} loops;

static int apply(void *context, int64_t cols, const double *x, int64_t rows, double *product) {
    loops *own = context;
    CHECK(rows == own->p.rows && cols == own->p.cols);
    for (int i = 0; i < rows; i++) product[i] = score(own->p, x, i);
    return ++own->products == own->failing_product ? 42 : 0;
}

static int adjoint(void *context, int64_t rows, const double *u, int64_t cols, double *product) {
    loops *own = context;
    for (int at = 0; at < rows * cols; at++)
        product[at / rows] += own->adjoint_factor * own->p.a[at] * u[at % rows];
    return ++own->products == own->failing_product ? 42 : 0;
}

static int cancel(void *context, const rnbpg_progress *progress) {
    return progress->iterations == *(int *)context;
}

static void an_operator_solves_the_lasso_or_says_why_not(void) {
    enum { M = 30, N = 40 };
    loops own = {random_problem(M, N, 11), 1, 0, 0};
    rnbpg_model *model = lasso(3);
    rnbpg_settings *settings = tight_settings(1);
    rnbpg_operator *map, *none;
    rnbpg_report report;
    double x[N] = {0}, before[N];
    int steps = 2;
    OK(rnbpg_operator_new(M, N, apply, adjoint, &own, &map));
#define FIT(rows, progress, cols)                                                                 \
    rnbpg_fit_operator(map, rows, own.p.b, NULL, NULL, model, settings, progress, &steps, cols, x, \
                       &report, sizeof report)

    OK(FIT(M, cancel, N));
    CHECK(report.status == RNBPG_STATUS_CANCELLED && report.iterations == steps);
    memcpy(before, x, sizeof x);
    own.failing_product = own.products + 35;
    REFUSED(FIT(M, NULL, N), OPERATOR, "callback returned 42");
    CHECK(own.products == own.failing_product && memcmp(before, x, sizeof x) == 0);

    OK(FIT(M, NULL, N));
    CHECK(report.status == RNBPG_STATUS_CONVERGED && report.gap <= 1e-11 * report.objective);
    check_lasso(own.p, 3, x);
    OK(FIT(M, NULL, N));
    CHECK(report.iterations == 0);

    REFUSED(FIT(M - 1, NULL, N), SIZE, "the target");
    REFUSED(FIT(M, NULL, N + 1), SIZE, "the coefficients");
    own.adjoint_factor = 1.01;
    REFUSED(FIT(M, NULL, N), OPERATOR, "adjoint does not match");
    OK(rnbpg_model_set_standardize(model, 1));
    REFUSED(FIT(M, NULL, N), UNSUPPORTED, "standardizing");
    REFUSED(rnbpg_operator_new(M, N, apply, NULL, &own, &none), POINTER, "adjoint is null");
    OK(rnbpg_operator_free(map) || rnbpg_model_free(model) || rnbpg_settings_free(settings));
    free_problem(own.p);
}

static void a_gram_matrix_solves_the_lasso_or_says_why_not(void) {
    enum { M = 10, N = 14 };
    problem p = random_problem(M, N, 12);
    double products[N * N] = {0}, correlations[N] = {0}, norm_sq = 0, x[N];
    for (int i = 0; i < M; i++) {
        norm_sq += p.b[i] * p.b[i];
        for (int j = 0; j < N; j++) correlations[j] += p.a[i + j * M] * p.b[i];
        for (int at = 0; at < N * N; at++) products[at] += p.a[i + at / N * M] * p.a[i + at % N * M];
    }
    rnbpg_model *model = lasso(2);
    rnbpg_settings *settings = tight_settings(1);
    rnbpg_matrix *gram;
    rnbpg_solver *whole, *part, *none;
    OK(rnbpg_matrix_dense(RNBPG_BY_COLUMNS, N, N, RNBPG_F64, products, N, &gram));
    OK(rnbpg_solver_from_gram(gram, N, correlations, &norm_sq, M, model, settings, &whole));
    OK(rnbpg_solver_from_gram(gram, N, correlations, NULL, 0, model, settings, &part));

    /* The solvers no longer need it. */
    products[1] += 1;
    REFUSED(rnbpg_solver_from_gram(gram, N, correlations, NULL, 0, model, NULL, &none), MATRIX,
            "symmetric");
    double objective = solve(whole, N, x).objective;
    check_lasso(p, 2, x);
    NEAR(solve(part, N, x).objective, objective - norm_sq / 2, 1e-9);
    check_lasso(p, 2, x);
    OK(rnbpg_solver_set_strength(whole, RNBPG_ALPHA, 0.1));
    solve(whole, N, x);
    check_lasso(p, 0.1 * M, x);
    REFUSED(rnbpg_solver_set_strength(part, RNBPG_ALPHA, 0.1), UNSUPPORTED, "number of samples");
    OK(rnbpg_solver_free(whole) || rnbpg_solver_free(part) || rnbpg_matrix_free(gram));
    OK(rnbpg_model_free(model) || rnbpg_settings_free(settings));
    free_problem(p);
}

void test_own_data(void) {
    an_operator_solves_the_lasso_or_says_why_not();
    a_gram_matrix_solves_the_lasso_or_says_why_not();
}
