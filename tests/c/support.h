/* What the tests share. They print only on failure, so the suite can tell that the library is silent. */
#ifndef SUPPORT_H
#define SUPPORT_H

#include <math.h>
#include <rnbpg.h>
#include <stdlib.h>
#include <string.h>

#define CHECK(holds) check(holds, #holds, __FILE__, __LINE__, __func__)
#define OK(call) CHECK((call) == RNBPG_OK)
#define NEAR(found, expected, within) CHECK(fabs((found) - (expected)) <= (within))
/* The call fails with this code, and its message holds these words. */
#define REFUSED(call, code, words) \
    CHECK((call) == RNBPG_ERROR_##code && strstr(rnbpg_last_error(), words))

void check(int holds, const char *claim, const char *file, int line, const char *test);

/* A column-major matrix that is half zeros, with entries that a float holds exactly. */
typedef struct {
    int rows, cols;
    double *a, *b;
    rnbpg_matrix *matrix;
} problem;

problem random_problem(int rows, int cols, unsigned seed);
void free_problem(problem p);

/* Tight and repeatable settings. */
rnbpg_settings *tight_settings(int threads);
/* The Lasso without an intercept. */
rnbpg_model *lasso(double lambda);
rnbpg_solver *lasso_solver(problem p, double lambda, int threads);
/* A solve that must converge. */
rnbpg_report solve(rnbpg_solver *solver, int cols, double *x);

/* By plain loops: a row's score, and a check of the Lasso's optimality conditions. */
double score(problem p, const double *x, int row);
void check_lasso(problem p, double lambda, const double *x);

void test_memory(int count, char **arguments);
void test_guest(void);
void test_errors(void);
void test_layouts(void);
void test_models(void);
void test_outcomes(void);
void test_callbacks(void);
void test_own_data(void);
void test_profiles(void);

#endif
