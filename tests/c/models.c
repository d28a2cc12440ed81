/* Each constant and setter reaches the model that the header describes. */
#include "support.h"

enum { ROWS = 40, COLS = 6 };

static rnbpg_report fit(problem p, const double *weights, const double *offset, rnbpg_model *model,
                        rnbpg_settings *settings, double *x) {
    rnbpg_solver *solver;
    rnbpg_report report;
    OK(rnbpg_solver_new(p.matrix, p.rows, p.b, weights, offset, model, settings, &solver));
    OK(rnbpg_solve(solver, p.cols, x, &report, sizeof report));
    OK(rnbpg_solver_free(solver) | rnbpg_model_free(model) | rnbpg_settings_free(settings));
    return report;
}

/* A loss whose parameter, if it has one, is 0.5; a quantile is 0.25, and a power 1.25. */
static double loss_at(int loss, double z, double y) {
    double r = fabs(z - y), s = fmax(0, 1 - y * z);
    switch (loss) {
    case RNBPG_LOSS_LOGISTIC: return log1p(exp(-y * z));
    case RNBPG_LOSS_HUBER: return r <= 0.5 ? r * r / 2 : 0.5 * r - 0.125;
    case RNBPG_LOSS_POISSON: return exp(z) - y * z;
    case RNBPG_LOSS_HINGE: return s;
    case RNBPG_LOSS_SMOOTHED_HINGE: return s <= 0.5 ? s * s : s - 0.25;
    case RNBPG_LOSS_SQUARED_HINGE: return s * s;
    case RNBPG_LOSS_CAUCHY: return 0.125 * log1p(4 * r * r);
    case RNBPG_LOSS_GAMMA: return y * exp(-z) + z - log(y) - 1;
    case RNBPG_LOSS_TWEEDIE:
        return 4 * y * exp(-0.25 * z) + exp(0.75 * z) / 0.75 - pow(y, 0.75) / 0.1875;
    case RNBPG_LOSS_QUANTILE: return (y > z ? 0.25 : 0.75) * r;
    case RNBPG_LOSS_EPSILON_INSENSITIVE: return fmax(0, r - 0.5);
    case RNBPG_LOSS_SQUARED_EPSILON_INSENSITIVE: return pow(fmax(0, r - 0.5), 2);
    default: return r * r / 2;
    }
}

static double ridge_objective(problem p, int loss, const double *x) {
    double sum = 0;
    for (int i = 0; i < ROWS; i++) sum += loss_at(loss, score(p, x, i), p.b[i]) / ROWS;
    for (int j = 0; j < COLS; j++) sum += 0.1 / 2 * x[j] * x[j];
    return sum;
}

static void each_loss_is_minimised(int loss) {
    problem p = random_problem(ROWS, COLS, 4);
    double low = loss == RNBPG_LOSS_POISSON || loss == RNBPG_LOSS_TWEEDIE ? 0 : -1;
    for (int i = 0; i < ROWS; i++) p.b[i] = p.b[i] > 0 ? 1 : loss == RNBPG_LOSS_GAMMA ? 3 : low;
    rnbpg_model *model;
    OK(rnbpg_model_new(loss, RNBPG_PENALTY_L2, &model));
    OK(rnbpg_model_set_strength(model, RNBPG_ALPHA, 0.1) | rnbpg_model_set_intercept(model, 0));
    if (loss == RNBPG_LOSS_HUBER || loss == RNBPG_LOSS_SMOOTHED_HINGE || loss == RNBPG_LOSS_CAUCHY ||
        loss == RNBPG_LOSS_EPSILON_INSENSITIVE || loss == RNBPG_LOSS_SQUARED_EPSILON_INSENSITIVE)
        OK(rnbpg_model_set_loss_parameter(model, 0.5));
    if (loss == RNBPG_LOSS_QUANTILE) OK(rnbpg_model_set_loss_parameter(model, 0.25));
    if (loss == RNBPG_LOSS_TWEEDIE) OK(rnbpg_model_set_loss_parameter(model, 1.25));
    double x[COLS];
    rnbpg_report report = fit(p, NULL, NULL, model, NULL, x);
    CHECK(report.status == RNBPG_STATUS_CONVERGED);
    CHECK((report.criterion == RNBPG_CRITERION_STATIONARITY) == (loss == RNBPG_LOSS_CAUCHY));
    CHECK(!!isnan(report.gap) == (loss == RNBPG_LOSS_CAUCHY));
    NEAR(report.objective, ridge_objective(p, loss, x), 1e-12);
    for (int j = 0; j < COLS; j++) {
        for (int k = 0; k < 3; k++) {
            x[j] += k == 1 ? -0.1 : 0.05;
            CHECK(k == 2 || ridge_objective(p, loss, x) > report.objective);
        }
    }
    free_problem(p);
}

/* With A = I the answer is the penalty's prox of b. Takes the model. */
static void check_prox(rnbpg_model *model, double b0, double b1, double x0, double x1) {
    double a[4] = {1, 0, 0, 1}, b[2] = {b0, b1}, x[2];
    problem p = {2, 2, a, b, NULL};
    OK(rnbpg_matrix_dense(RNBPG_BY_COLUMNS, 2, 2, RNBPG_F64, a, 2, &p.matrix));
    OK(rnbpg_model_set_strength(model, RNBPG_LAMBDA, 1) | rnbpg_model_set_intercept(model, 0));
    CHECK(fit(p, NULL, NULL, model, tight_settings(1), x).status == RNBPG_STATUS_CONVERGED);
    NEAR(x[0], x0, 1e-5);
    NEAR(x[1], x1, 1e-5);
    OK(rnbpg_matrix_free(p.matrix));
}

static rnbpg_model *with_penalty(int penalty, double parameter) {
    rnbpg_model *model;
    OK(rnbpg_model_new(RNBPG_LOSS_SQUARED, penalty, &model));
    if (parameter > 0) OK(rnbpg_model_set_penalty_parameter(model, parameter));
    if (penalty == RNBPG_PENALTY_GROUP || penalty == RNBPG_PENALTY_SPARSE_GROUP ||
        penalty == RNBPG_PENALTY_GROUP_ELASTIC_NET)
        OK(rnbpg_model_set_groups(model, 2, (int64_t[]){7, 7}));
    return model;
}

static void each_penalty_gives_its_prox(void) {
    double whole = 1 - sqrt(2) / 5, half = 1 - sqrt(2) / 10;
    check_prox(with_penalty(RNBPG_PENALTY_L1, 0), 3, -0.5, 2, 0);
    check_prox(with_penalty(RNBPG_PENALTY_L2, 0), 3, -0.5, 1.5, -0.25);
    check_prox(with_penalty(RNBPG_PENALTY_ELASTIC_NET, 0.75), 2, -0.5, 1, 0);
    check_prox(with_penalty(RNBPG_PENALTY_GROUP, 0), 3, -4, 3 * whole, -4 * whole);
    check_prox(with_penalty(RNBPG_PENALTY_SPARSE_GROUP, 0), 3.5, -4.5, 3 * half, -4 * half);
    double mixed = (1 - 0.75 * sqrt(2) / 5) / 1.25;
    check_prox(with_penalty(RNBPG_PENALTY_GROUP_ELASTIC_NET, 0.75), 3, -4, 3 * mixed, -4 * mixed);
    check_prox(with_penalty(RNBPG_PENALTY_MCP, 2), 1.5, -4, 1, -4);
    check_prox(with_penalty(RNBPG_PENALTY_SCAD, 3), 2.5, -1.5, 2, -0.5);
    check_prox(with_penalty(RNBPG_PENALTY_L0, 0), 1.5, -1.3, 1.5, 0);
}

static void constraints_factors_and_scaling_shape_the_prox(void) {
    rnbpg_model *positive = lasso(1), *bounded = lasso(1), *weighted = lasso(1), *scaled = lasso(1);
    OK(rnbpg_model_set_positive(positive, 1));
    check_prox(positive, 3, -3, 2, 0);
    OK(rnbpg_model_set_bounds(bounded, 2, (double[]){-INFINITY, -0.5}, (double[]){1.5, 9}));
    check_prox(bounded, 3, -3, 1.5, -0.5);
    OK(rnbpg_model_set_penalty_factors(weighted, 2, (double[]){0, 2}));
    check_prox(weighted, 3, -3, 3, -1);
    OK(rnbpg_model_set_standardize(scaled, 1)); /* Each column's deviation is 0.5. */
    check_prox(scaled, 3, -3, 2.5, -2.5);
}

static void a_weight_of_two_and_an_offset_move_the_problem(problem p) {
    double weights[ROWS], offset[ROWS], moved[ROWS], x[COLS];
    for (int i = 0; i < ROWS; i++) weights[i] = 2, offset[i] = i, moved[i] = p.b[i] + i;
    problem shifted = p;
    shifted.b = moved;
    fit(shifted, weights, offset, lasso(6), tight_settings(1), x);
    check_lasso(p, 3, x);
}

static void the_dual_variables_give_the_coefficients(void) {
    problem p = random_problem(ROWS, COLS, 5);
    for (int i = 0; i < ROWS; i++) p.b[i] = p.b[i] > 0 ? 1 : -1;
    rnbpg_model *model;
    rnbpg_solver *first, *second;
    double x[COLS], dual[ROWS];
    OK(rnbpg_model_new(RNBPG_LOSS_HINGE, RNBPG_PENALTY_L2, &model));
    OK(rnbpg_solver_new(p.matrix, ROWS, p.b, NULL, NULL, model, NULL, &first));
    OK(rnbpg_solver_new(p.matrix, ROWS, p.b, NULL, NULL, model, NULL, &second));
    rnbpg_report cold = solve(first, COLS, x);
    OK(rnbpg_solver_dual(first, ROWS, dual));
    for (int j = 0; j < COLS; j++) {
        double sum = 0;
        for (int i = 0; i < ROWS; i++) sum += dual[i] * p.b[i] * p.a[i + j * ROWS];
        NEAR(x[j], sum, 1e-9);
    }
    OK(rnbpg_solver_set_start(second, COLS, x, cold.intercept, ROWS, dual));
    CHECK(cold.iterations > 0 && solve(second, COLS, x).iterations == 0);
    OK(rnbpg_solver_free(first) | rnbpg_solver_free(second) | rnbpg_model_free(model));
    free_problem(p);
}

static void a_solver_follows_its_target_and_starts_warm(problem p) {
    rnbpg_solver *solver = lasso_solver(p, 2, 1);
    double x[COLS];
    for (int turn = 0; turn < 4; turn++) {
        p.b[turn] += 3;
        OK(rnbpg_solver_set_target(solver, ROWS, p.b));
        CHECK(solve(solver, COLS, x).iterations > 0);
        check_lasso(p, 2, x);
    }
    CHECK(solve(solver, COLS, x).iterations == 0);
    OK(rnbpg_solver_free(solver));
}

static void a_path_starts_at_zero_and_is_optimal_throughout(problem p, int spelling) {
    enum { COUNT = 5 };
    double strengths[COUNT], path[COUNT][COLS];
    rnbpg_report reports[COUNT];
    rnbpg_solver *solver = lasso_solver(p, 1, 1);
    OK(rnbpg_solver_set_strength(solver, spelling, 0.5));
    OK(rnbpg_solver_grid(solver, 0.01, COUNT, strengths));
    OK(rnbpg_solve_path(solver, COUNT, strengths, COLS, *path, reports, sizeof *reports));
    NEAR(strengths[COUNT - 1] / strengths[0], 0.01, 1e-12);
    CHECK(reports[0].nonzeros == 0 && reports[1].nonzeros > 0);
    for (int k = 0; k < COUNT; k++) {
        CHECK(reports[k].status == RNBPG_STATUS_CONVERGED && reports[k].strength == strengths[k]);
        check_lasso(p, strengths[k] * (spelling == RNBPG_ALPHA ? ROWS : 1), path[k]);
    }
    OK(rnbpg_solver_free(solver));
}

static void reference_methods_obey_their_settings(problem p) {
    double x[COLS];
    for (int method = RNBPG_METHOD_RNBPG; method <= RNBPG_METHOD_RBCD_LS; method++) {
        rnbpg_settings *settings = tight_settings(1);
        OK(rnbpg_settings_set_sampling(settings, RNBPG_SAMPLING_LIPSCHITZ));
        OK(rnbpg_settings_set_method(settings, method) | rnbpg_settings_set_block_size(settings, 2));
        OK(rnbpg_settings_set_first_curvature(settings, RNBPG_CURVATURE_PREVIOUS_STEP));
        OK(rnbpg_settings_set_memory(settings, 3) | rnbpg_settings_set_growth(settings, 2));
        CHECK(fit(p, NULL, NULL, lasso(2), settings, x).block_size == 2);
        check_lasso(p, 2, x);
    }
    rnbpg_settings *settings = tight_settings(1);
    OK(rnbpg_settings_set_blocks(settings, COLS, (int64_t[]){0, 1, 0, 1, 0, 1}));
    OK(rnbpg_settings_set_probabilities(settings, 2, (double[]){1, 3}));
    OK(rnbpg_settings_set_method(settings, RNBPG_METHOD_RBCD));
    OK(rnbpg_settings_set_max_epochs(settings, 3));
    rnbpg_report report = fit(p, NULL, NULL, lasso(2), settings, x);
    CHECK(report.status == RNBPG_STATUS_MAX_EPOCHS && report.iterations == 3 * 2);
}

static void limits_end_a_solve_without_an_error(problem p) {
    rnbpg_settings *late = tight_settings(1), *modest = tight_settings(1);
    double x[COLS];
    OK(rnbpg_settings_set_time_limit(late, 0) | rnbpg_settings_set_target_objective(modest, 1e9));
    CHECK(fit(p, NULL, NULL, lasso(2), late, x).status == RNBPG_STATUS_TIME_LIMIT);
    CHECK(fit(p, NULL, NULL, lasso(2), modest, x).status == RNBPG_STATUS_TARGET_REACHED);
}

static void each_back_end_finds_the_lasso(problem p) {
    double x[2][COLS];
    for (int k = 0; k < 2; k++) {
        rnbpg_settings *settings = tight_settings(1);
        OK(rnbpg_settings_set_backend(settings, k ? RNBPG_BACKEND_FAER : RNBPG_BACKEND_NATIVE));
        REFUSED(rnbpg_settings_set_backend(settings, RNBPG_METHOD_AUTO), SETTING, "RNBPG_BACKEND_");
        CHECK(fit(p, NULL, NULL, lasso(2), settings, x[k]).status == RNBPG_STATUS_CONVERGED);
        check_lasso(p, 2, x[k]);
    }
    for (int j = 0; j < COLS; j++) NEAR(x[0][j], x[1][j], 1e-6);
}

void test_models(void) {
    for (int loss = RNBPG_LOSS_SQUARED; loss <= RNBPG_LOSS_CAUCHY; loss++)
        each_loss_is_minimised(loss);
    for (int loss = RNBPG_LOSS_GAMMA; loss <= RNBPG_LOSS_SQUARED_EPSILON_INSENSITIVE; loss++)
        each_loss_is_minimised(loss);
    each_penalty_gives_its_prox();
    constraints_factors_and_scaling_shape_the_prox();
    the_dual_variables_give_the_coefficients();
    problem p = random_problem(ROWS, COLS, 6);
    a_weight_of_two_and_an_offset_move_the_problem(p);
    a_solver_follows_its_target_and_starts_warm(p);
    a_path_starts_at_zero_and_is_optimal_throughout(p, RNBPG_ALPHA);
    a_path_starts_at_zero_and_is_optimal_throughout(p, RNBPG_LAMBDA_RATIO);
    reference_methods_obey_their_settings(p);
    limits_end_a_solve_without_an_error(p);
    each_back_end_finds_the_lasso(p);
    free_problem(p);
}
