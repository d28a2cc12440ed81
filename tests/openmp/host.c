/* An OpenMP program that solves on the number of threads in its argument, or by default if that is 0.
 * It prints the report's threads, the CPUs that the library's own may use (0 if it started none),
 * the default threads within a parallel region, and what limited the first count. */
#define _GNU_SOURCE
#include <dirent.h>
#include <omp.h>
#include <sched.h>
#include <stdio.h>

#include "support.h"

/* There is work for two threads. */
enum { ROWS = 400, COLS = 600 };

static int newest_thread(void) {
    DIR *tasks = opendir("/proc/self/task");
    CHECK(tasks != NULL);
    int last = 0;
    for (struct dirent *task; (task = readdir(tasks));) last = atoi(task->d_name);
    closedir(tasks);
    return last;
}

static cpu_set_t mask_of(int thread) {
    cpu_set_t mask;
    CHECK(sched_getaffinity(thread, sizeof mask, &mask) == 0);
    return mask;
}

static rnbpg_solver *solver_for(problem p, int threads) {
    if (threads > 0) return lasso_solver(p, 30, threads);
    rnbpg_model *model = lasso(30);
    rnbpg_solver *solver;
    OK(rnbpg_solver_new(p.matrix, ROWS, p.b, NULL, NULL, model, NULL, &solver));
    OK(rnbpg_model_free(model));
    return solver;
}

int main(int count, char **arguments) {
    CHECK(count == 2);
    int threads = atoi(arguments[1]), within_region = 0;
    double x[COLS];
    problem p = random_problem(ROWS, COLS, 1);
#pragma omp parallel num_threads(2)
#pragma omp master
    {
        rnbpg_solver *solver = solver_for(p, 0);
        within_region = (int)solve(solver, COLS, x).threads;
        OK(rnbpg_solver_free(solver));
    }

    cpu_set_t before = mask_of(0);
    rnbpg_solver *solver = solver_for(p, threads);
    rnbpg_report report = solve(solver, COLS, x);
    if (threads > 0) check_lasso(p, 30, x);
    cpu_set_t after = mask_of(0), helper = mask_of(report.threads > 1 ? newest_thread() : 0);
    CHECK(CPU_EQUAL(&before, &after));
    printf("%d %d %d %s\n", (int)report.threads, report.threads > 1 ? CPU_COUNT(&helper) : 0,
           within_region, rnbpg_thread_limit_text(report.thread_limit));
    OK(rnbpg_solver_free(solver));
    free_problem(p);
    return EXIT_SUCCESS;
}
