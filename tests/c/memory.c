/* Problems that are too large for the memory, in a child process that has little. */
#define _GNU_SOURCE
#include <stdio.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "support.h"

enum { WIDE = 20000000, MEGABYTE = 1 << 20 };

/* Lets the address space grow by no more than this. */
static void allow(size_t bytes) {
    struct rlimit limit;
    unsigned long pages = 0;
    FILE *file = fopen("/proc/self/statm", "r");
    CHECK(file && fscanf(file, "%lu", &pages) == 1 && fclose(file) == 0);
    CHECK(getrlimit(RLIMIT_AS, &limit) == 0);
    limit.rlim_cur = pages * sysconf(_SC_PAGESIZE) + bytes;
    CHECK(setrlimit(RLIMIT_AS, &limit) == 0);
}

static void large_problems_are_refused(void) {
    const int32_t offsets[] = {0, 1, 2}, indices[] = {0, 1};
    const double values[] = {1, 2};
    double *zeros = calloc(WIDE, sizeof *zeros);
    int64_t *labels = calloc(WIDE, sizeof *labels);
    rnbpg_matrix *wide, *tall;
    rnbpg_model *model = lasso(1);
    rnbpg_settings *settings = tight_settings(1);
    rnbpg_solver *solver;
    OK(rnbpg_matrix_sparse(RNBPG_BY_ROWS, 2, WIDE, 2, 0, RNBPG_I32, offsets, RNBPG_I32, indices,
                           RNBPG_F64, values, &wide));
    OK(rnbpg_matrix_sparse(RNBPG_BY_COLUMNS, WIDE, 2, 2, 0, RNBPG_I32, offsets, RNBPG_I32, indices,
                           RNBPG_F64, values, &tall));

    allow(64 * MEGABYTE);
    REFUSED(rnbpg_solver_new(wide, 2, values, 0, 0, model, 0, &solver), MEMORY, "at least");
    REFUSED(rnbpg_solver_new(tall, WIDE, zeros, 0, 0, model, 0, &solver), MEMORY, "at least");
    REFUSED(rnbpg_matrix_scores(tall, 2, values, 0, WIDE, zeros), MEMORY, "160.0 MB");
    REFUSED(rnbpg_model_set_penalty_factors(model, WIDE, zeros), MEMORY, "160.0 MB");
    REFUSED(rnbpg_model_set_bounds(model, WIDE, zeros, zeros), MEMORY, "160.0 MB");
    REFUSED(rnbpg_settings_set_probabilities(settings, WIDE, zeros), MEMORY, "160.0 MB");
    REFUSED(rnbpg_settings_set_blocks(settings, WIDE, labels), MEMORY, "160.0 MB");
    REFUSED(rnbpg_settings_set_blocks(settings, WIDE / 4, labels), MEMORY, "the labels");

    /* A refusal leaves the library as it was. */
    allow(1024 * MEGABYTE);
    problem p = random_problem(20, 10, 3);
    double x[10];
    solver = lasso_solver(p, 1, 1);
    solve(solver, 10, x);
    check_lasso(p, 1, x);
}

/* The child is a new run of this program, which a memory checker does not follow. */
void test_memory(int count, char **arguments) {
    if (count > 1) {
        large_problems_are_refused();
        exit(EXIT_SUCCESS);
    }
    int status = -1;
    pid_t child = fork();
    if (child == 0) {
        execl(arguments[0], arguments[0], "with little memory", (char *)NULL);
        _exit(EXIT_FAILURE);
    }
    CHECK(waitpid(child, &status, 0) == child && status == 0);
}
