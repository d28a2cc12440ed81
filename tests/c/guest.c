/* The library inside someone else's process: its threads, and the caller's. */
#define _GNU_SOURCE
#include <dirent.h>
#include <fenv.h>
#include <omp.h>
#include <signal.h>
#include <stdio.h>
#include <unistd.h>

#include "support.h"

/* Large enough for the library to use two threads. */
enum { ROWS = 400, COLS = 600, SIGNALS = 32 };

/* The threads beside the main one, or those of them that are not asleep. */
static int other_threads(int only_awake) {
    DIR *tasks = opendir("/proc/self/task");
    CHECK(tasks != NULL);
    int count = 0;
    for (struct dirent *task; (task = readdir(tasks));) {
        int id = atoi(task->d_name);
        char path[64], state = 'S';
        snprintf(path, sizeof path, "/proc/self/task/%d/stat", id);
        FILE *file = id == 0 || id == getpid() ? NULL : fopen(path, "r");
        if (!file) continue;
        if (fscanf(file, "%*d (%*[^)]) %c", &state) == 1) count += !only_awake || state != 'S';
        fclose(file);
    }
    closedir(tasks);
    return count;
}

/* Waits for 20 looks in a row that find no such thread. */
static int settles(int only_awake) {
    int calm = 0;
    for (int looks = 0; looks < 20000 && calm < 20; looks++) {
        calm = other_threads(only_awake) == 0 ? calm + 1 : 0;
        usleep(1000);
    }
    return calm == 20;
}

static int require_solitude(void *calls, const rnbpg_progress *progress) {
    (void)progress;
    ++*(int *)calls;
    CHECK(other_threads(0) == 0);
    return 0;
}

static void one_thread_starts_none(problem p) {
    double x[COLS];
    int calls = 0;
    rnbpg_solver *solver = lasso_solver(p, 30, 1);
    OK(rnbpg_solver_set_progress(solver, require_solitude, &calls));
    CHECK(solve(solver, COLS, x).threads == 1);
    CHECK(calls > 0 && other_threads(0) == 0);
    check_lasso(p, 30, x);
    OK(rnbpg_solver_free(solver));
}

static void idle_threads_sleep_and_end_with_their_solver(problem p) {
    double x[COLS];
    rnbpg_solver *solver = lasso_solver(p, 30, 2);
    int threads = omp_get_num_procs() > 1 ? 2 : 1;
    CHECK(solve(solver, COLS, x).threads == threads);
    CHECK(other_threads(0) == threads - 1);
    CHECK(settles(1));
    OK(rnbpg_solver_set_strength(solver, RNBPG_LAMBDA, 25));
    solve(solver, COLS, x);
    check_lasso(p, 25, x);
    CHECK(other_threads(0) == threads - 1);
    OK(rnbpg_solver_free(solver));
    CHECK(settles(0));
}

static void solvers_on_one_matrix_work_at_once(problem p) {
    enum { THREADS = 4 };
    rnbpg_solver *solvers[THREADS];
#pragma omp parallel num_threads(THREADS)
    {
        CHECK(omp_get_num_threads() == THREADS);
        int own = omp_get_thread_num(), next = (own + 1) % THREADS;
        double x[COLS];
        solvers[own] = lasso_solver(p, 40 + own, 1 + own % 2);
        solve(solvers[own], COLS, x);
        check_lasso(p, 40 + own, x);

        char words[32];
        snprintf(words, sizeof words, "not -%d", own + 1);
        rnbpg_code code = rnbpg_solver_set_strength(solvers[own], RNBPG_LAMBDA, -1 - own);
#pragma omp barrier
        /* Each thread still has its own message, and can take over its neighbour's solver. */
        REFUSED(code, SETTING, words);
        OK(rnbpg_solver_set_strength(solvers[next], RNBPG_LAMBDA, 35));
        solve(solvers[next], COLS, x);
        check_lasso(p, 35, x);
        OK(rnbpg_solver_free(solvers[next]));
    }
}

static void floating_point_traps_and_flags_are_as_they_were(problem p) {
    const int traps = FE_INVALID | FE_DIVBYZERO | FE_OVERFLOW;
    double x[COLS], first = p.a[0];
    rnbpg_model *model = lasso(30);
    rnbpg_solver *solver;
    feclearexcept(FE_ALL_EXCEPT);
    feenableexcept(traps);
    int enabled = fegetexcept(); /* Some processors, and valgrind, have no traps. */
    p.a[0] = 1e200;
    REFUSED(rnbpg_solver_new(p.matrix, ROWS, p.b, NULL, NULL, model, NULL, &solver), MATRIX, "large");
    p.a[0] = first;
    OK(rnbpg_solver_new(p.matrix, ROWS, p.b, NULL, NULL, model, NULL, &solver));
    solve(solver, COLS, x);
    CHECK(fegetexcept() == enabled && !fetestexcept(traps));
    fedisableexcept(traps);
    OK(rnbpg_solver_free(solver) | rnbpg_model_free(model));
}

void test_guest(void) {
    struct sigaction before[SIGNALS], after;
    for (int signal = 1; signal < SIGNALS; signal++) CHECK(!sigaction(signal, NULL, before + signal));

    problem p = random_problem(ROWS, COLS, 1);
    one_thread_starts_none(p);
    idle_threads_sleep_and_end_with_their_solver(p);
    floating_point_traps_and_flags_are_as_they_were(p);
    solvers_on_one_matrix_work_at_once(p);
    free_problem(p);

    for (int signal = 1; signal < SIGNALS; signal++)
        CHECK(!sigaction(signal, NULL, &after) && after.sa_handler == before[signal].sa_handler);
}
