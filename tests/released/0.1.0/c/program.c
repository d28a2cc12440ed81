/* A program written against release 0.1.0. Its argument is the path of stored/profile.json. */
#include <math.h>
#include <rnbpg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define EXPECT(holds)                                                                              \
    do {                                                                                           \
        if (!(holds)) {                                                                            \
            fprintf(stderr, "line %d: %s (%s)\n", __LINE__, #holds, rnbpg_last_error());           \
            exit(EXIT_FAILURE);                                                                    \
        }                                                                                          \
    } while (0)
#define OK(call) EXPECT((call) == RNBPG_OK)
#define COUNT(array) ((int)(sizeof(array) / sizeof *(array)))
#define NEAR(found, expected) (fabs((found) - (expected)) < 1e-3)
#define IS(x, a, b, c) (NEAR((x)[0], a) && NEAR((x)[1], b) && NEAR((x)[2], c))

/* Centred orthogonal columns a, b and c of mean square 1, with Y = 20 + 4a - 2b + c/2. Least
 * squares at an alpha therefore gives the penalty's prox of 4, -2 and 1/2. BINARY is whether a is
 * 1, so that with L2 only a gets a coefficient. */
static const double X[] = {1, 1, -1, -1, /**/ 1, -1, 1, -1, /**/ 1, -1, -1, 1};
static const double Y[] = {22.5, 25.5, 13.5, 18.5}, BINARY[] = {1, 1, 0, 0};

static rnbpg_matrix *dense;
static double x[3];
/* A later library must write no further than this release's report. */
static struct {
    rnbpg_report report;
    char beyond[64];
} guarded;
static rnbpg_report *const report = &guarded.report;

static rnbpg_model *model_of(int loss, int penalty, double alpha) {
    rnbpg_model *model;
    OK(rnbpg_model_new(loss, penalty, &model));
    OK(rnbpg_model_set_strength(model, RNBPG_ALPHA, alpha));
    return model;
}

static rnbpg_model *lasso(void) { return model_of(RNBPG_LOSS_SQUARED, RNBPG_PENALTY_L1, 1); }

static rnbpg_settings *by(int method) {
    rnbpg_settings *settings;
    OK(rnbpg_settings_new(&settings));
    OK(rnbpg_settings_set_tolerance(settings, 1e-9));
    OK(rnbpg_settings_set_method(settings, method));
    return settings;
}

/* Frees the model and the settings. */
static rnbpg_solver *solver_of(const rnbpg_matrix *matrix, const double *target, rnbpg_model *model,
                               rnbpg_settings *settings) {
    rnbpg_solver *solver;
    OK(rnbpg_solver_new(matrix, 4, target, NULL, NULL, model, settings, &solver));
    OK(rnbpg_model_free(model));
    OK(rnbpg_settings_free(settings));
    return solver;
}

/* Fills x and the report, frees the solver, and returns the status. */
static int finish(rnbpg_solver *solver) {
    memset(&guarded, 'x', sizeof guarded);
    OK(rnbpg_solve(solver, 3, x, report, sizeof *report));
    for (int k = 0; k < COUNT(guarded.beyond); k++) EXPECT(guarded.beyond[k] == 'x');
    OK(rnbpg_solver_free(solver));
    return report->status;
}

static int fits(const double *target, rnbpg_model *model, double a, double b, double c) {
    int status = finish(solver_of(dense, target, model, by(RNBPG_METHOD_AUTO)));
    return status == RNBPG_STATUS_CONVERGED && IS(x, a, b, c);
}

static int solves_lasso(const rnbpg_matrix *matrix, rnbpg_settings *settings) {
    int status = finish(solver_of(matrix, Y, lasso(), settings));
    return status == RNBPG_STATUS_CONVERGED && IS(x, 3, -1, 0);
}

static void version_and_report(void) {
    int major, minor, patch;
    EXPECT(sscanf(rnbpg_version(), "%d.%d.%d", &major, &minor, &patch) == 3);
    EXPECT(1e6 * major + 1e3 * minor + patch >=
           1e6 * RNBPG_VERSION_MAJOR + 1e3 * RNBPG_VERSION_MINOR + RNBPG_VERSION_PATCH);
    EXPECT(atoi(RNBPG_VERSION) == RNBPG_VERSION_MAJOR);

    rnbpg_settings *settings = by(RNBPG_METHOD_RBCD);
    OK(rnbpg_settings_set_block_size(settings, 3));
    OK(rnbpg_settings_set_threads(settings, 1));
    EXPECT(solves_lasso(dense, settings));
    EXPECT(report->criterion == RNBPG_CRITERION_GAP && NEAR(report->gap, 0));
    EXPECT(NEAR(report->objective, 5.125) && NEAR(report->stationarity, 0));
    EXPECT(NEAR(report->intercept, 20) && report->strength == 1 && report->nonzeros == 2);
    EXPECT(report->iterations > 0 && report->epochs > 0 && report->seconds >= 0);
    EXPECT(report->block_size == 3 && report->threads == 1);
}

static void matrices(void) {
    const float by_rows[] = {1, 1, 1, /**/ 1, -1, -1, /**/ -1, 1, -1, /**/ -1, -1, 1};
    const int32_t column_starts[] = {0, 4, 8, 12}, columns[] = {1, 2, 3, 1, 2, 3, 1, 2, 3, 1, 2, 3};
    const int64_t row_starts[] = {1, 4, 7, 10, 13}, rows[] = {0, 1, 2, 3, 0, 1, 2, 3, 0, 1, 2, 3};
    rnbpg_matrix *all[3];
    OK(rnbpg_matrix_dense(RNBPG_BY_ROWS, 4, 3, RNBPG_F32, by_rows, 3, &all[0]));
    OK(rnbpg_matrix_sparse(RNBPG_BY_COLUMNS, 4, 3, 12, 0, RNBPG_I32, column_starts, RNBPG_I64, rows,
                           RNBPG_F64, X, &all[1]));
    OK(rnbpg_matrix_sparse(RNBPG_BY_ROWS, 4, 3, 12, 1, RNBPG_I64, row_starts, RNBPG_I32, columns,
                           RNBPG_F32, by_rows, &all[2]));
    for (int k = 0; k < COUNT(all); k++) {
        double scores[4];
        EXPECT(solves_lasso(all[k], by(RNBPG_METHOD_AUTO)));
        OK(rnbpg_matrix_scores(all[k], 3, x, 20, 4, scores));
        EXPECT(IS(scores, 22, 24, 16) && NEAR(scores[3], 18));
        OK(rnbpg_matrix_free(all[k]));
    }
}

/* In both tables, a parameter of 0 is left at its default. */
static void losses_and_penalties(void) {
    const struct {
        int name;
        double parameter, first, objective;
    } losses[] = {
        {RNBPG_LOSS_SQUARED, 0, 1.0 / 6, 1.0 / 12},  {RNBPG_LOSS_HUBER, 0.2, 0.1, 0.07},
        {RNBPG_LOSS_CAUCHY, 0, 0.15437, 0.08025},    {RNBPG_LOSS_POISSON, 0, 0.20053, 0.79651},
        {RNBPG_LOSS_LOGISTIC, 0, 0.22232, 0.63758},  {RNBPG_LOSS_HINGE, 0, 0.5, 0.75},
        {RNBPG_LOSS_SMOOTHED_HINGE, 2, 0.2, 0.2},    {RNBPG_LOSS_SQUARED_HINGE, 0, 0.5, 0.5},
    };
    for (int k = 0; k < COUNT(losses); k++) {
        rnbpg_model *model = model_of(losses[k].name, RNBPG_PENALTY_L2, 2);
        if (losses[k].parameter > 0) OK(rnbpg_model_set_loss_parameter(model, losses[k].parameter));
        EXPECT(fits(BINARY, model, losses[k].first, 0, 0));
        EXPECT(NEAR(report->objective, losses[k].objective));
    }
    const struct {
        int name;
        double parameter, a, b, c;
    } penalties[] = {
        {RNBPG_PENALTY_L2, 0, 2, -1, 0.25},
        {RNBPG_PENALTY_ELASTIC_NET, 0.25, 3.75 / 1.75, -1, 0.25 / 1.75},
        {RNBPG_PENALTY_GROUP, 0, 2.73509, -1.36754, 0},
        {RNBPG_PENALTY_SPARSE_GROUP, 0, 2.85007, -1.22146, 0},
        {RNBPG_PENALTY_MCP, 0, 4, -1.5, 0},
        {RNBPG_PENALTY_SCAD, 5, 11.0 / 3, -1, 0},
        {RNBPG_PENALTY_L0, 0, 4, -2, 0},
    };
    for (int k = 0; k < COUNT(penalties); k++) {
        int name = penalties[k].name;
        double parameter = penalties[k].parameter;
        rnbpg_model *model = model_of(RNBPG_LOSS_SQUARED, name, 1);
        if (parameter > 0) OK(rnbpg_model_set_penalty_parameter(model, parameter));
        if (name == RNBPG_PENALTY_GROUP || name == RNBPG_PENALTY_SPARSE_GROUP) {
            OK(rnbpg_model_set_groups(model, 3, (int64_t[]){0, 0, 1}));
        }
        EXPECT(fits(Y, model, penalties[k].a, penalties[k].b, penalties[k].c));
    }
    EXPECT(report->criterion == RNBPG_CRITERION_STATIONARITY && isnan(report->gap));
}

static void parts_of_a_model(void) {
    rnbpg_model *model;
    OK(rnbpg_model_set_strength(model = lasso(), RNBPG_LAMBDA_RATIO, 0.25));
    EXPECT(fits(Y, model, 3, -1, 0) && NEAR(report->strength, 4));
    OK(rnbpg_model_set_intercept(model = lasso(), 0));
    EXPECT(fits(Y, model, 3, -1, 0) && report->intercept == 0);
    OK(rnbpg_model_set_positive(model = lasso(), 1));
    EXPECT(fits(Y, model, 3, 0, 0));
    OK(rnbpg_model_set_penalty_factors(model = lasso(), 3, (double[]){2, INFINITY, 0}));
    EXPECT(fits(Y, model, 2, 0, 0.5));
    OK(rnbpg_model_set_bounds(model = lasso(), 3, (double[]){0, -0.5, 0}, (double[]){2, 2, 2}));
    EXPECT(fits(Y, model, 2, -0.5, 0));

    double doubled[12];
    rnbpg_matrix *matrix;
    for (int k = 0; k < 12; k++) doubled[k] = 2 * X[k];
    OK(rnbpg_matrix_dense(RNBPG_BY_COLUMNS, 4, 3, RNBPG_F64, doubled, 4, &matrix));
    OK(rnbpg_model_set_standardize(model = lasso(), 1));
    finish(solver_of(matrix, Y, model, by(RNBPG_METHOD_AUTO)));
    EXPECT(IS(x, 1.5, -0.5, 0));
    OK(rnbpg_matrix_free(matrix));

    /* With weights of 2, and a as the offset. */
    rnbpg_solver *solver;
    rnbpg_settings *settings = by(RNBPG_METHOD_AUTO);
    OK(rnbpg_model_set_strength(model = lasso(), RNBPG_LAMBDA, 8));
    OK(rnbpg_solver_new(dense, 4, Y, (double[]){2, 2, 2, 2}, X, model, settings, &solver));
    finish(solver);
    EXPECT(IS(x, 2, -1, 0));
    OK(rnbpg_model_free(model));
    OK(rnbpg_settings_free(settings));
}

static void ways_to_solve(void) {
    const int samplings[] = {RNBPG_SAMPLING_UNIFORM, RNBPG_SAMPLING_LIPSCHITZ,
                             RNBPG_SAMPLING_PERMUTATION};
    const int curvatures[] = {RNBPG_CURVATURE_ALONG_STEP, RNBPG_CURVATURE_PREVIOUS_STEP,
                              RNBPG_CURVATURE_LIPSCHITZ, RNBPG_CURVATURE_HALF_OF_LAST};
    rnbpg_settings *settings;
    for (int k = 0; k < COUNT(curvatures); k++) {
        OK(rnbpg_settings_set_first_curvature(settings = by(RNBPG_METHOD_RNBPG), curvatures[k]));
        OK(rnbpg_settings_set_sampling(settings, samplings[k % 3]));
        OK(rnbpg_settings_set_memory(settings, 4));
        OK(rnbpg_settings_set_growth(settings, 1.5));
        OK(rnbpg_settings_set_sufficient_decrease(settings, 1e-3));
        OK(rnbpg_settings_set_curvature_clip(settings, 1e-6, 1e6));
        EXPECT(solves_lasso(dense, settings));
    }
    OK(rnbpg_settings_set_blocks(settings = by(RNBPG_METHOD_RBCD_LS), 3, (int64_t[]){0, 1, 0}));
    OK(rnbpg_settings_set_probabilities(settings, 2, (double[]){3, 1}));
    EXPECT(solves_lasso(dense, settings));
    OK(rnbpg_settings_set_gram_limit(settings = by(RNBPG_METHOD_AUTO), 0));
    OK(rnbpg_settings_set_seed(settings, 3));
    EXPECT(solves_lasso(dense, settings));
}

/* A logistic fit, of which fixed steps need many. */
static rnbpg_solver *slow_solver(rnbpg_settings *settings) {
    return solver_of(dense, BINARY, model_of(RNBPG_LOSS_LOGISTIC, RNBPG_PENALTY_L1, 1e-4),
                     settings);
}

static int cancel(void *calls, const rnbpg_progress *now) {
    EXPECT(now->position == 0 && now->iterations >= 0 && now->epochs >= 0 && now->seconds >= 0);
    EXPECT(now->objective > 0 && now->objective < 0.7 && (isnan(now->gap) || now->gap > 0));
    return ++*(int *)calls;
}

static void early_stops(void) {
    rnbpg_settings *settings;
    OK(rnbpg_settings_set_max_epochs(settings = by(RNBPG_METHOD_RBCD), 1));
    EXPECT(finish(slow_solver(settings)) == RNBPG_STATUS_MAX_EPOCHS);
    OK(rnbpg_settings_set_time_limit(settings = by(RNBPG_METHOD_RBCD), 0));
    EXPECT(finish(slow_solver(settings)) == RNBPG_STATUS_TIME_LIMIT);
    OK(rnbpg_settings_set_target_objective(settings = by(RNBPG_METHOD_RBCD), 0.1));
    EXPECT(finish(slow_solver(settings)) == RNBPG_STATUS_TARGET_REACHED &&
           report->objective <= 0.1);
    /* Whether rounding leaves a gap is not for a program to know. */
    OK(rnbpg_settings_set_tolerance(settings = by(RNBPG_METHOD_AUTO), 0));
    int status = finish(slow_solver(settings));
    EXPECT(status == RNBPG_STATUS_STALLED || status == RNBPG_STATUS_CONVERGED);

    int calls = 0;
    double path[6];
    rnbpg_report reports[2];
    rnbpg_progress_fn progress = cancel;
    rnbpg_solver *solver = slow_solver(by(RNBPG_METHOD_RBCD));
    OK(rnbpg_solver_set_progress(solver, progress, &calls));
    OK(rnbpg_solve_path(solver, 2, (double[]){1e-4, 1e-5}, 3, path, reports, sizeof *reports));
    EXPECT(calls > 0 && reports[0].status == RNBPG_STATUS_CANCELLED);
    EXPECT(reports[1].status == RNBPG_STATUS_NOT_SOLVED);
    OK(rnbpg_solver_free(solver));
}

static void many_solves(void) {
    double grid[3], path[9], dual[4];
    rnbpg_report reports[3];
    rnbpg_solver *solver = solver_of(dense, Y, lasso(), by(RNBPG_METHOD_AUTO));
    OK(rnbpg_solver_grid(solver, 0.25, 3, grid));
    OK(rnbpg_solve_path(solver, 3, grid, 3, path, reports, sizeof *reports));
    EXPECT(IS(grid, 4, 2, 1) && IS(path + 3, 2, 0, 0) && IS(path + 6, 3, -1, 0));
    EXPECT(NEAR(reports[2].objective, 5.125));
    OK(rnbpg_solver_set_target(solver, 4, (double[]){-22.5, -25.5, -13.5, -18.5}));
    OK(rnbpg_solver_set_strength(solver, RNBPG_LAMBDA, 12));
    finish(solver);
    EXPECT(IS(x, -1, 0, 0));

    /* With no epoch to take, the answer is the start. */
    rnbpg_settings *settings = by(RNBPG_METHOD_RBCD);
    OK(rnbpg_settings_set_max_epochs(settings, 0));
    solver = solver_of(dense, BINARY, model_of(RNBPG_LOSS_HINGE, RNBPG_PENALTY_L2, 4), settings);
    OK(rnbpg_solver_set_start(solver, 3, (double[]){0.25, 0, 0}, 0, 4, (double[]){1, 1, 1, 1}));
    OK(rnbpg_solve(solver, 3, x, report, sizeof *report));
    OK(rnbpg_solver_dual(solver, 4, dual));
    EXPECT(IS(x, 0.25, 0, 0) && IS(dual, 1, 1, 1) && NEAR(dual[3], 1));
    OK(rnbpg_solver_free(solver));
}

/* f is 2 |x - (4, -2, 1/2)|^2, and its context holds the difference. */
static double reset(void *context, int64_t dimension, const double *at) {
    const double centre[] = {4, -2, 0.5};
    double *difference = context, value = 0;
    for (int64_t j = 0; j < dimension; j++) {
        difference[j] = at[j] - centre[j];
        value += 2 * difference[j] * difference[j];
    }
    return value;
}

static void gradient(void *context, int64_t size, const int64_t *block, double *slopes) {
    for (int64_t k = 0; k < size; k++) slopes[k] = 4 * ((double *)context)[block[k]];
}

static double trial(void *context, int64_t size, const int64_t *block, const double *slopes,
                    const double *step) {
    double change = 0;
    (void)context, (void)block;
    for (int64_t k = 0; k < size; k++) change += (slopes[k] + 2 * step[k]) * step[k];
    return change;
}

static void accept(void *context, int64_t size, const int64_t *block, const double *step) {
    for (int64_t k = 0; k < size; k++) ((double *)context)[block[k]] += step[k];
}

static double lipschitz(void *context, int64_t size, const int64_t *block) {
    (void)context, (void)size, (void)block;
    return 4;
}

/* The penalty is each group's strength, from the context, times the sum of the absolute values. */
static double value(void *context, int64_t group, int64_t size, const double *at) {
    double sum = 0;
    for (int64_t k = 0; k < size; k++) sum += fabs(at[k]);
    return ((double *)context)[group] * sum;
}

static void prox(void *context, int64_t group, double curvature, int64_t size, double *point) {
    double amount = ((double *)context)[group] / curvature;
    for (int64_t k = 0; k < size; k++) point[k] -= fmax(-amount, fmin(amount, point[k]));
}

static double change(void *context, int64_t group, int64_t size, const double *from,
                     const double *to) {
    double sum = 0;
    for (int64_t k = 0; k < size; k++) sum += fabs(to[k]) - fabs(from[k]);
    return ((double *)context)[group] * sum;
}

static void own_problem(void) {
    const struct {
        rnbpg_reset_fn reset;
        rnbpg_gradient_fn gradient;
        rnbpg_trial_fn trial;
        rnbpg_accept_fn accept;
        rnbpg_lipschitz_fn lipschitz;
        rnbpg_value_fn value;
        rnbpg_prox_fn prox;
        rnbpg_change_fn change;
    } own = {reset, gradient, trial, accept, lipschitz, value, prox, change};
    double difference[3], strengths[] = {4, 1};
    rnbpg_smooth *smooth;
    rnbpg_penalty *penalty;
    rnbpg_settings *settings = by(RNBPG_METHOD_RBCD);
    OK(rnbpg_smooth_new(3, own.reset, own.gradient, own.trial, own.accept, own.lipschitz,
                        difference, &smooth));
    OK(rnbpg_penalty_new(own.value, own.prox, own.change, strengths, &penalty));
    OK(rnbpg_penalty_set_groups(penalty, 3, (int64_t[]){0, 0, 1}));
    memset(x, 0, sizeof x);
    OK(rnbpg_minimize(smooth, penalty, settings, NULL, NULL, 3, x, report, sizeof *report));
    EXPECT(IS(x, 3, -1, 0.25) && report->criterion == RNBPG_CRITERION_STATIONARITY);

    strengths[0] = 2;
    rnbpg_solver *solver = solver_of(dense, Y, lasso(), settings);
    OK(rnbpg_solve_with_penalty(solver, penalty, 3, x, report, sizeof *report));
    EXPECT(IS(x, 3.5, -1.5, 0.25));
    OK(rnbpg_solver_free(solver));
    OK(rnbpg_penalty_free(penalty));
    OK(rnbpg_smooth_free(smooth));
}

static int note_share(void *latest, double done) {
    *(double *)latest = done;
    return 0;
}

static void profiles(const char *stored) {
    double done = -1;
    int64_t block_size, threads, size_again;
    rnbpg_tune_fn progress = note_share;
    rnbpg_profile *profile;
    rnbpg_model *model = lasso();
    rnbpg_settings *settings = by(RNBPG_METHOD_RBCD);
    OK(rnbpg_tune(dense, 4, Y, NULL, NULL, model, settings, progress, &done, &profile));
    EXPECT(done >= 0 && done <= 1);
    OK(rnbpg_profile_choice(profile, &block_size, &threads));
    OK(rnbpg_profile_save(profile, "made.json"));
    OK(rnbpg_profile_free(profile));
    OK(rnbpg_profile_load("made.json", &profile));
    OK(rnbpg_profile_choice(profile, &size_again, &threads));
    EXPECT(size_again == block_size);
    OK(rnbpg_profile_apply(profile, dense, model, settings));
    OK(rnbpg_profile_free(profile));

    OK(rnbpg_profile_load(stored, &profile));
    OK(rnbpg_profile_choice(profile, &block_size, &threads));
    EXPECT(block_size == 3 && threads == 1);
    /* It is for another shape and method. */
    EXPECT(rnbpg_profile_apply(profile, dense, model, settings) == RNBPG_ERROR_UNTUNED);
    OK(rnbpg_profile_free(profile));
    OK(rnbpg_model_free(model));
    EXPECT(solves_lasso(dense, settings));
}

static int reenter(void *solver, const rnbpg_progress *now) {
    (void)now;
    EXPECT(rnbpg_solver_set_strength(solver, RNBPG_LAMBDA, 1) == RNBPG_ERROR_BUSY);
    return 1;
}

static rnbpg_code refusal(const rnbpg_matrix *matrix, int64_t rows, const double *target) {
    rnbpg_solver *solver;
    rnbpg_model *model = model_of(RNBPG_LOSS_LOGISTIC, RNBPG_PENALTY_L1, 1);
    rnbpg_code code = rnbpg_solver_new(matrix, rows, target, NULL, NULL, model, NULL, &solver);
    EXPECT(strlen(rnbpg_last_error()) > 0);
    OK(rnbpg_model_free(model));
    return code;
}

static void errors(void) {
    const int32_t starts[] = {0, 1}, beyond[] = {9};
    rnbpg_matrix *malformed;
    rnbpg_model *model;
    rnbpg_profile *profile;
    EXPECT(refusal(NULL, 4, BINARY) == RNBPG_ERROR_POINTER);
    EXPECT(refusal(dense, 3, BINARY) == RNBPG_ERROR_SIZE);
    EXPECT(refusal(dense, 4, (double[]){1, NAN, 0, 0}) == RNBPG_ERROR_NOT_FINITE);
    EXPECT(refusal(dense, 4, (double[]){1, 1, 1, 1}) == RNBPG_ERROR_TARGET);
    OK(rnbpg_matrix_sparse(RNBPG_BY_COLUMNS, 4, 1, 1, 0, RNBPG_I32, starts, RNBPG_I32, beyond,
                           RNBPG_F64, X, &malformed));
    EXPECT(refusal(malformed, 4, BINARY) == RNBPG_ERROR_MATRIX);
    OK(rnbpg_matrix_free(malformed));
    EXPECT(rnbpg_model_new(-1, RNBPG_PENALTY_L1, &model) == RNBPG_ERROR_SETTING);
    EXPECT(rnbpg_profile_load("absent.json", &profile) == RNBPG_ERROR_FILE);
    EXPECT(rnbpg_set_error(RNBPG_ERROR_INTERNAL, "my own") == RNBPG_ERROR_INTERNAL);
    EXPECT(strcmp(rnbpg_last_error(), "my own") == 0);

    /* MPI is not running, whether or not the library has it. */
    rnbpg_settings *settings = by(RNBPG_METHOD_RBCD);
    EXPECT(rnbpg_settings_set_communicator(settings, 0, RNBPG_SPLIT_ROWS) ==
           RNBPG_ERROR_UNSUPPORTED);
    rnbpg_solver *solver = slow_solver(settings);
    OK(rnbpg_solver_set_progress(solver, reenter, solver));
    EXPECT(finish(solver) == RNBPG_STATUS_CANCELLED);
}

int main(int count, char **arguments) {
    EXPECT(count == 2);
    OK(rnbpg_matrix_dense(RNBPG_BY_COLUMNS, 4, 3, RNBPG_F64, X, 4, &dense));
    version_and_report();
    matrices();
    losses_and_penalties();
    parts_of_a_model();
    ways_to_solve();
    early_stops();
    many_solves();
    own_problem();
    profiles(arguments[1]);
    errors();
    OK(rnbpg_matrix_free(dense));
    return EXIT_SUCCESS;
}
