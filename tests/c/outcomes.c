/* Several targets, classes and censored times, against their optimality conditions. */
#include "support.h"

enum { ROWS = 30, COLS = 4, SCORES = 3 };

static rnbpg_model *ridge(int loss) {
    rnbpg_model *model;
    OK(rnbpg_model_new(loss, RNBPG_PENALTY_L2, &model));
    OK(rnbpg_model_set_strength(model, RNBPG_LAMBDA, 2));
    return model;
}

/* `pulls` has the loss's negative derivative by each row's score. */
static void check_ridge(problem p, const double *pulls, const double *x) {
    double total = 0;
    for (int i = 0; i < ROWS; i++) total += pulls[i];
    NEAR(total, 0, 1e-3);
    for (int j = 0; j < COLS; j++) {
        double pull = 0;
        for (int i = 0; i < ROWS; i++) pull += p.a[i + j * ROWS] * pulls[i];
        NEAR(pull, 2 * x[j], 1e-3);
    }
}

static void check_targets(problem p, const double *targets, const double *weights, const double *x,
                          const double *intercepts) {
    for (int k = 0; k < SCORES; k++) {
        double pulls[ROWS];
        for (int i = 0; i < ROWS; i++)
            pulls[i] = weights[i] * (targets[k * ROWS + i] - score(p, x + k * COLS, i) - intercepts[k]);
        check_ridge(p, pulls, x + k * COLS);
    }
}

static void targets_come_end_to_end(problem p, rnbpg_settings *settings) {
    double targets[SCORES * ROWS], weights[ROWS], x[2 * SCORES * COLS], intercepts[2 * SCORES];
    for (int i = 0; i < ROWS; i++) {
        weights[i] = 1 + i % 2;
        for (int k = 0; k < SCORES; k++) targets[k * ROWS + i] = p.b[i] + k * (2 + p.a[i + k * ROWS]);
    }
    rnbpg_model *model = ridge(RNBPG_LOSS_SQUARED), *huber = ridge(RNBPG_LOSS_HUBER);
    rnbpg_solver *solver;
    rnbpg_report reports[2];
    int64_t outputs;
#define OPEN(rows, count, values, model) \
    rnbpg_solver_new_targets(p.matrix, rows, count, values, weights, model, settings, &solver)
    REFUSED(OPEN(ROWS - 1, SCORES, targets, model), SIZE, "found 29");
    REFUSED(OPEN(ROWS, -1, targets, model), SIZE, "count");
    REFUSED(OPEN(ROWS, SCORES, NULL, model), POINTER, "targets is null");
    REFUSED(OPEN(ROWS, SCORES, targets, huber), UNSUPPORTED, "targets");
    OK(OPEN(ROWS, SCORES, targets, model));
#undef OPEN
    OK(rnbpg_solver_outputs(solver, &outputs));
    CHECK(outputs == SCORES);
    REFUSED(rnbpg_solve(solver, COLS, x, reports, sizeof *reports), SIZE, "expected 12");
    solve(solver, SCORES * COLS, x);
    REFUSED(rnbpg_solver_intercepts(solver, 1, intercepts), SIZE, "expected 3");
    OK(rnbpg_solver_intercepts(solver, SCORES, intercepts));
    check_targets(p, targets, weights, x, intercepts);
    REFUSED(rnbpg_solver_survival(solver, 0, 0, 1, weights, x), UNSUPPORTED, "Cox");

    OK(rnbpg_solve_path(solver, 2, (double[]){50, 2}, SCORES * COLS, x, reports, sizeof *reports));
    OK(rnbpg_solver_intercepts(solver, 2 * SCORES, intercepts));
    check_targets(p, targets, weights, x + SCORES * COLS, intercepts + SCORES);
    OK(rnbpg_solver_free(solver) | rnbpg_model_free(model) | rnbpg_model_free(huber));
}

static void classes_come_in_the_order_of_their_labels(problem p, rnbpg_settings *settings) {
    const double sorted[SCORES] = {-4, 2, 9};
    double labels[ROWS], x[SCORES * COLS], intercepts[SCORES], pulls[SCORES][ROWS];
    for (int i = 0; i < ROWS; i++) labels[i] = p.b[i] > 1 ? 2 : p.b[i] > -0.5 ? 9 : -4;
    rnbpg_model *model = ridge(RNBPG_LOSS_MULTINOMIAL);
    rnbpg_solver *solver;
    OK(rnbpg_solver_new(p.matrix, ROWS, labels, NULL, NULL, model, settings, &solver));
    solve(solver, SCORES * COLS, x);
    OK(rnbpg_solver_intercepts(solver, SCORES, intercepts));
    NEAR(intercepts[0] + intercepts[1] + intercepts[2], 0, 1e-10);
    for (int i = 0; i < ROWS; i++) {
        double odds[SCORES], total = 0;
        for (int k = 0; k < SCORES; k++)
            total += odds[k] = exp(score(p, x + k * COLS, i) + intercepts[k]);
        for (int k = 0; k < SCORES; k++) pulls[k][i] = (labels[i] == sorted[k]) - odds[k] / total;
    }
    for (int k = 0; k < SCORES; k++) check_ridge(p, pulls[k], x + k * COLS);
    OK(rnbpg_solver_free(solver) | rnbpg_model_free(model));
}

static void a_cox_fit_and_its_curves_follow_the_risk_sets(problem p, rnbpg_settings *settings,
                                                          int loss) {
    double times[ROWS], events[ROWS], offset[ROWS], pulls[ROWS], x[COLS], hazard = 0, curve[2];
    int64_t strata[ROWS];
    for (int i = 0; i < ROWS; i++) {
        times[i] = ceil(2 * exp(-p.b[i] / 3));
        pulls[i] = events[i] = i % 5 != 0;
        offset[i] = i % 3 / 4.0;
        strata[i] = 7 * (i % 2);
    }
    rnbpg_model *model = ridge(loss);
    rnbpg_solver *solver;
    OK(rnbpg_solver_new_survival(p.matrix, ROWS, times, events, strata, NULL, offset, model, settings,
                                 &solver));
    REFUSED(rnbpg_solver_survival(solver, 7, 0, 1, times, curve), UNSUPPORTED, "before a solve");
    CHECK(solve(solver, COLS, x).intercept == 0);
    for (int i = 0; i < ROWS; i++) {
        if (!events[i]) continue;
        int tied[ROWS], earlier = 0, all = 0;
        for (int k = 0; k < ROWS; k++) {
            all += tied[k] = events[k] && strata[k] == strata[i] && times[k] == times[i];
            earlier += tied[k] && k < i;
        }
        double risks[ROWS], total = 0, gone = loss == RNBPG_LOSS_COX ? (double)earlier / all : 0;
        for (int k = 0; k < ROWS; k++) {
            double share = (strata[k] == strata[i] && times[k] >= times[i]) - gone * tied[k];
            total += risks[k] = share * exp(score(p, x, k) + offset[k]);
        }
        for (int k = 0; k < ROWS; k++) pulls[k] -= risks[k] / total;
        if (strata[i] == 7 && times[i] <= 2) hazard += 1 / total;
    }
    check_ridge(p, pulls, x);
    OK(rnbpg_solver_survival(solver, 7, 0.5, 2, (double[]){0.5, 2}, curve));
    CHECK(curve[0] == 1 && hazard > 0);
    NEAR(curve[1], exp(-hazard * exp(0.5)), 1e-10);
    REFUSED(rnbpg_solver_survival(solver, 1, 0, 1, times, curve), UNSUPPORTED, "stratum");
    REFUSED(rnbpg_solver_survival(solver, 7, NAN, 1, times, curve), NOT_FINITE, "score");
    OK(rnbpg_solver_free(solver) | rnbpg_model_free(model));
}

static void bad_events_and_strata_are_refused(problem p) {
    double times[ROWS] = {1, 2}, events[ROWS] = {0};
    int64_t strata[ROWS] = {0, -1};
    rnbpg_model *cox = ridge(RNBPG_LOSS_COX), *squared = ridge(RNBPG_LOSS_SQUARED);
    rnbpg_solver *solver;
#define OPEN(times, events, strata, model) \
    rnbpg_solver_new_survival(p.matrix, ROWS, times, events, strata, 0, 0, model, 0, &solver)
    REFUSED(OPEN(times, events, NULL, cox), TARGET, "event");
    REFUSED(OPEN(times, times, NULL, cox), TARGET, "0 or 1");
    REFUSED(OPEN(p.b, NULL, NULL, cox), TARGET, "times of 0 or more");
    REFUSED(OPEN(times, NULL, strata, cox), SIZE, "label");
    REFUSED(OPEN(times, events, NULL, squared), UNSUPPORTED, "events");
    OK(OPEN(times, NULL, NULL, cox));
    OK(rnbpg_solver_free(solver) | rnbpg_model_free(cox) | rnbpg_model_free(squared));
}

void test_outcomes(void) {
    problem p = random_problem(ROWS, COLS, 12);
    rnbpg_settings *settings = tight_settings(1);
    targets_come_end_to_end(p, settings);
    classes_come_in_the_order_of_their_labels(p, settings);
    a_cox_fit_and_its_curves_follow_the_risk_sets(p, settings, RNBPG_LOSS_COX);
    a_cox_fit_and_its_curves_follow_the_risk_sets(p, settings, RNBPG_LOSS_COX_BRESLOW);
    bad_events_and_strata_are_refused(p);
    OK(rnbpg_settings_free(settings));
    free_problem(p);
}
