/* Tuning ahead of time. */
#include <stdio.h>

#include "support.h"

enum { ROWS = 20, COLS = 10 };

static int cancel_halfway(void *seen, double done) {
    *(double *)seen = done;
    return done >= 0.5;
}

static void a_saved_profile_serves_its_own_shape_only(problem p, rnbpg_model *model) {
    rnbpg_profile *tuned, *loaded;
    int64_t block_size, threads;
    OK(rnbpg_tune(p.matrix, ROWS, p.b, NULL, NULL, model, NULL, NULL, NULL, &tuned));
    OK(rnbpg_profile_choice(tuned, &block_size, &threads));
    OK(rnbpg_profile_save(tuned, "profile \xff.json"));
    OK(rnbpg_profile_load("profile \xff.json", &loaded));
    REFUSED(rnbpg_profile_save(tuned, "missing/profile.json"), FILE, "missing/profile.json");
    REFUSED(rnbpg_profile_save(tuned, NULL), POINTER, "path is null");
    CHECK(remove("profile \xff.json") == 0);

    problem other = random_problem(ROWS, COLS + 1, 9);
    rnbpg_settings *settings = tight_settings(2);
    rnbpg_solver *solver;
    double x[COLS];
    REFUSED(rnbpg_profile_apply(loaded, other.matrix, model, settings), UNTUNED, "another shape");
    OK(rnbpg_profile_apply(loaded, p.matrix, model, settings));
    OK(rnbpg_solver_new(p.matrix, ROWS, p.b, NULL, NULL, model, settings, &solver));
    rnbpg_report report = solve(solver, COLS, x);
    CHECK(report.block_size == block_size && report.threads == threads);
    check_lasso(p, 1, x);
    OK(rnbpg_solver_free(solver) | rnbpg_settings_free(settings));
    OK(rnbpg_profile_free(tuned) | rnbpg_profile_free(loaded));
    free_problem(other);
}

static void a_cancelled_sweep_gives_no_profile(problem p, rnbpg_model *model) {
    rnbpg_profile *profile;
    double seen = 0;
    REFUSED(rnbpg_tune(p.matrix, ROWS, p.b, NULL, NULL, model, NULL, cancel_halfway, &seen, &profile),
            UNTUNED, "cancelled");
    CHECK(profile == NULL && seen >= 0.5 && seen < 1);
    REFUSED(rnbpg_profile_load("missing.json", &profile), FILE, "missing.json");
}

void test_profiles(void) {
    problem p = random_problem(ROWS, COLS, 8);
    rnbpg_model *model = lasso(1);
    a_saved_profile_serves_its_own_shape_only(p, model);
    a_cancelled_sweep_gives_no_profile(p, model);
    OK(rnbpg_model_free(model));
    free_problem(p);
}
