/* Bad input gets a code and a message, and harms nothing. */
#include "support.h"

enum { ROWS = 12, COLS = 5 };

static void null_handles_are_refused(void) {
    double x[1] = {0};
    int64_t labels[1] = {0};
    rnbpg_report report;
    REFUSED(rnbpg_model_new(RNBPG_LOSS_SQUARED, RNBPG_PENALTY_L1, NULL), POINTER, "new handle");
    REFUSED(rnbpg_settings_new(NULL), POINTER, "new handle");
    REFUSED(rnbpg_matrix_scores(NULL, 1, x, 0, 1, x), POINTER, "matrix is null");
    REFUSED(rnbpg_model_set_strength(NULL, RNBPG_LAMBDA, 1), POINTER, "model is null");
    REFUSED(rnbpg_model_set_positive(NULL, 1), POINTER, "model is null");
    REFUSED(rnbpg_settings_set_threads(NULL, 1), POINTER, "settings is null");
    REFUSED(rnbpg_penalty_set_groups(NULL, 1, labels), POINTER, "penalty is null");
    REFUSED(rnbpg_solve(NULL, 1, x, &report, sizeof report), POINTER, "solver is null");
    REFUSED(rnbpg_minimize(NULL, NULL, NULL, NULL, NULL, 1, x, &report, sizeof report), POINTER,
            "smooth is null");
    OK(rnbpg_matrix_free(NULL) | rnbpg_model_free(NULL) | rnbpg_settings_free(NULL));
    OK(rnbpg_solver_free(NULL) | rnbpg_smooth_free(NULL) | rnbpg_penalty_free(NULL));
}

static void bad_dense_matrices_are_refused(problem p) {
    rnbpg_matrix *matrix = p.matrix;
#define DENSE(order, rows, cols, type, values, stride) \
    rnbpg_matrix_dense(order, rows, cols, type, values, stride, &matrix)
    REFUSED(DENSE(RNBPG_BY_COLUMNS, 2, 2, RNBPG_F64, NULL, 2), POINTER, "values is null");
    CHECK(matrix == NULL);
    REFUSED(DENSE(RNBPG_BY_COLUMNS, 2, 2, RNBPG_F64, (char *)p.a + 1, 2), POINTER, "aligned");
    REFUSED(DENSE(RNBPG_BY_COLUMNS, -2, 2, RNBPG_F64, p.a, 2), SIZE, "rows must be 0 or more");
    REFUSED(DENSE(RNBPG_BY_COLUMNS, 2, 2, RNBPG_F64, p.a, -2), SIZE, "leading_dimension");
    REFUSED(DENSE(RNBPG_BY_COLUMNS, 3, 2, RNBPG_F64, p.a, 2), MATRIX, "leading dimension of 2");
    REFUSED(DENSE(RNBPG_BY_ROWS, 2, 3, RNBPG_F64, p.a, 2), MATRIX, "leading dimension of 2");
    REFUSED(DENSE(RNBPG_BY_ROWS, 9, 3, RNBPG_F64, p.a, INT64_MAX), SIZE, "memory");
    REFUSED(DENSE(RNBPG_BY_ROWS, INT64_MAX, 3, RNBPG_F64, p.a, 3), SIZE, "memory");
    REFUSED(DENSE(RNBPG_F64, 2, 2, RNBPG_BY_ROWS, p.a, 2), SETTING, "order");
    REFUSED(DENSE(RNBPG_BY_ROWS, 2, 2, RNBPG_I64, p.a, 2), SETTING, "value_type");
}

/* The first error on the way from a 3 x 3 matrix with four entries to a solver. */
static rnbpg_code open_sparse(int order, int base, const int32_t *offsets, const int32_t *indices) {
    const double values[4] = {1, 2, 3, 4};
    rnbpg_matrix *matrix;
    rnbpg_model *model = lasso(1);
    rnbpg_solver *solver = NULL;
    rnbpg_code code = rnbpg_matrix_sparse(order, 3, 3, 4, base, RNBPG_I32, offsets, RNBPG_I32,
                                          indices, RNBPG_F64, values, &matrix);
    if (code == RNBPG_OK) code = rnbpg_solver_new(matrix, 3, values, 0, 0, model, 0, &solver);
    OK(rnbpg_solver_free(solver) | rnbpg_model_free(model) | rnbpg_matrix_free(matrix));
    return code;
}

static void bad_index_arrays_are_refused(int order) {
    typedef const int32_t four[4];
    four offsets = {0, 2, 3, 4}, indices = {0, 2, 1, 2};
    OK(open_sparse(order, 0, offsets, indices));
    REFUSED(open_sparse(order, 0, NULL, indices), POINTER, "offsets is null");
    REFUSED(open_sparse(order, 0, offsets, NULL), POINTER, "indices is null");
    REFUSED(open_sparse(order, 2, offsets, indices), SETTING, "base must be 0 or 1");
    REFUSED(open_sparse(order, 1, offsets, indices), MATRIX, "offsets");
    REFUSED(open_sparse(order, 1, (four){1, 3, 4, 5}, indices), MATRIX, "position 0");
    REFUSED(open_sparse(order, 0, (four){0, 2, 3, 9}, indices), MATRIX, "offsets");
    REFUSED(open_sparse(order, 0, (four){0, 3, 2, 4}, indices), MATRIX, "decrease");
    REFUSED(open_sparse(order, 0, (four){0, -1, 3, 4}, indices), MATRIX, "decrease");
    REFUSED(open_sparse(order, 0, offsets, (four){0, 2, 3, 2}), MATRIX, "position 2");
    REFUSED(open_sparse(order, 0, offsets, (four){0, -1, 1, 2}), MATRIX, "position 1");
}

static void a_refused_setting_leaves_the_old_one(problem p) {
    rnbpg_settings *settings = tight_settings(1);
    REFUSED(rnbpg_settings_set_tolerance(settings, NAN), SETTING, "tolerance");
    REFUSED(rnbpg_settings_set_threads(settings, 0), SETTING, "threads");
    REFUSED(rnbpg_settings_set_block_size(settings, -3), SETTING, "not -3");
    REFUSED(rnbpg_settings_set_max_epochs(settings, -1), SETTING, "epochs");
    REFUSED(rnbpg_settings_set_time_limit(settings, NAN), SETTING, "time limit");
    REFUSED(rnbpg_settings_set_growth(settings, 1), SETTING, "growth");
    REFUSED(rnbpg_settings_set_curvature_clip(settings, 2, 1), SETTING, "curvature");
    REFUSED(rnbpg_settings_set_method(settings, RNBPG_LOSS_HINGE), SETTING, "RNBPG_METHOD_");
    REFUSED(rnbpg_settings_set_blocks(settings, 2, (int64_t[]){0, -1}), SIZE, "label");
    REFUSED(rnbpg_settings_set_probabilities(settings, 2, NULL), POINTER, "probabilities");
    OK(rnbpg_settings_set_time_limit(settings, INFINITY));

    rnbpg_model *model = lasso(1);
    rnbpg_solver *solver;
    double x[COLS];
    OK(rnbpg_solver_new(p.matrix, ROWS, p.b, NULL, NULL, model, settings, &solver));
    solve(solver, COLS, x);
    check_lasso(p, 1, x);
    OK(rnbpg_solver_free(solver) | rnbpg_model_free(model) | rnbpg_settings_free(settings));
}

static void bad_models_and_data_are_refused(problem p) {
    rnbpg_model *model;
    rnbpg_solver *solver;
#define OPEN(rows, target) rnbpg_solver_new(p.matrix, rows, target, 0, 0, model, 0, &solver)
    REFUSED(rnbpg_model_new(RNBPG_PENALTY_L1, RNBPG_LOSS_SQUARED, &model), SETTING, "RNBPG_LOSS_");
    REFUSED(OPEN(ROWS, p.b), POINTER, "model is null");

    model = lasso(1);
    REFUSED(rnbpg_model_set_loss_parameter(model, 1), UNSUPPORTED, "loss that has none");
    REFUSED(rnbpg_model_set_penalty_parameter(model, 1), UNSUPPORTED, "penalty that has none");
    REFUSED(rnbpg_model_set_groups(model, 0, NULL), UNSUPPORTED, "groups");
    REFUSED(rnbpg_model_set_bounds(model, COLS, p.b, NULL), POINTER, "upper is null");
    REFUSED(OPEN(ROWS, NULL), POINTER, "target is null");
    REFUSED(OPEN(ROWS - 1, p.b), SIZE, "expected 12 values, found 11");
    p.a[ROWS + 2] += INFINITY;
    REFUSED(OPEN(ROWS, p.b), NOT_FINITE, "row 2, column 1");
    p.a[ROWS + 2] = 1;
    OK(rnbpg_model_set_penalty_factors(model, 1, (double[]){1}));
    REFUSED(OPEN(ROWS, p.b), SIZE, "penalty factors");
    OK(rnbpg_model_free(model));

    OK(rnbpg_model_new(RNBPG_LOSS_LOGISTIC, RNBPG_PENALTY_L1, &model));
    REFUSED(OPEN(ROWS, p.b), TARGET, "more than two classes");
    CHECK(solver == NULL);
    OK(rnbpg_model_free(model));
}

static void a_solver_outlives_refused_calls(problem p) {
    rnbpg_solver *solver = lasso_solver(p, 1, 1);
    double x[COLS] = {7}, bad[ROWS] = {1, NAN};
    rnbpg_report report;
    REFUSED(rnbpg_solve(solver, COLS - 1, x, &report, sizeof report), SIZE, "coefficients");
    REFUSED(rnbpg_solve(solver, COLS, NULL, &report, sizeof report), POINTER, "coefficients");
    REFUSED(rnbpg_solve(solver, COLS, x, NULL, sizeof report), POINTER, "report is null");
    REFUSED(rnbpg_solve(solver, COLS, x, &report, sizeof &report), SIZE, "sizeof(rnbpg_report)");
    REFUSED(rnbpg_solver_set_target(solver, ROWS, bad), NOT_FINITE, "entry 1 of the target");
    REFUSED(rnbpg_solver_set_target(solver, -1, p.b), SIZE, "not -1");
    REFUSED(rnbpg_solver_set_strength(solver, 0, 1), SETTING, "RNBPG_LAMBDA");
    REFUSED(rnbpg_solver_set_start(solver, COLS, bad, 0, 0, NULL), NOT_FINITE, "starting");
    REFUSED(rnbpg_solver_grid(solver, 2, COLS, x), SETTING, "ratio");
    REFUSED(rnbpg_solve_path(solver, 1, bad + 1, COLS, x, &report, sizeof report), SETTING, "NaN");
    REFUSED(rnbpg_solver_dual(solver, ROWS, bad), UNSUPPORTED, "dual");
    CHECK(x[0] == 7);
    solve(solver, COLS, x);
    check_lasso(p, 1, x);
    OK(rnbpg_solver_free(solver));
}

static void a_report_from_a_later_header_is_filled_with_zeros(problem p) {
    struct {
        rnbpg_report known;
        double later;
    } reports[2] = {{.later = 1}, {.later = 1}};
    double x[2 * COLS];
    rnbpg_solver *solver = lasso_solver(p, 1, 1);
    OK(rnbpg_solve_path(solver, 2, (double[]){3, 2}, COLS, x, &reports->known, sizeof *reports));
    CHECK(reports[0].known.strength == 3 && reports[1].known.strength == 2);
    CHECK(reports[0].later == 0 && reports[1].later == 0);
    OK(rnbpg_solver_free(solver));
}

void test_errors(void) {
    problem p = random_problem(ROWS, COLS, 2);
    null_handles_are_refused();
    bad_dense_matrices_are_refused(p);
    bad_index_arrays_are_refused(RNBPG_BY_COLUMNS);
    bad_index_arrays_are_refused(RNBPG_BY_ROWS);
    a_refused_setting_leaves_the_old_one(p);
    bad_models_and_data_are_refused(p);
    a_solver_outlives_refused_calls(p);
    a_report_from_a_later_header_is_filled_with_zeros(p);
    free_problem(p);
}
