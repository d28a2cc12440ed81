/* The C interface on any number of ranks, against answers that are known in closed form. */
#include <math.h>
#include <mpi.h>
#include <rnbpg.h>
#include <string.h>

#include "expect.h"

/* This rank's run of `length` items. */
static void share(MPI_Comm communicator, int length, int *first, int *count) {
    int rank, ranks;
    MPI_Comm_rank(communicator, &rank);
    MPI_Comm_size(communicator, &ranks);
    *first = length * rank / ranks;
    *count = length * (rank + 1) / ranks - *first;
}

static rnbpg_settings *settings_for(MPI_Comm communicator, int split) {
    rnbpg_settings *settings;
    OK(rnbpg_settings_new(&settings));
    OK(rnbpg_settings_set_tolerance(settings, 1e-13));
    OK(rnbpg_settings_set_communicator(settings, MPI_Comm_c2f(communicator), split));
    return settings;
}

/* The columns are orthogonal, so x_j is a_j.b, moved towards zero by lambda, over 4. */
static void lasso_by_rows(MPI_Comm communicator, double lambda) {
    double a[] = {1, 1, /**/ 1, -1, /**/ -1, 1, /**/ -1, -1}, b[] = {15, 11, 7, 7}, x[2];
    int first, rows, ranks;
    share(communicator, 4, &first, &rows);
    MPI_Comm_size(communicator, &ranks);
    rnbpg_settings *settings = settings_for(communicator, RNBPG_SPLIT_ROWS);
    rnbpg_matrix *matrix;
    rnbpg_model *model;
    rnbpg_solver *solver;
    rnbpg_report report;
    OK(rnbpg_matrix_dense(RNBPG_BY_ROWS, rows, 2, RNBPG_F64, a + 2 * first, 2, &matrix));
    OK(rnbpg_model_new(RNBPG_LOSS_SQUARED, RNBPG_PENALTY_L1, &model));
    OK(rnbpg_model_set_strength(model, RNBPG_LAMBDA, lambda));

    /* The last rank alone makes each mistake. */
    int is_last = first + rows == 4;
    rnbpg_code code = rnbpg_solver_new(is_last ? NULL : matrix, rows, b + first, NULL, NULL, model,
                                       settings, &solver);
    EXPECT(code == (ranks > 1 ? RNBPG_ERROR_RANK : RNBPG_ERROR_POINTER));
    EXPECT(strstr(rnbpg_last_error(), "matrix is null"));
    a[7] = NAN;
    code = rnbpg_solver_new(matrix, rows, b + first, NULL, NULL, model, settings, &solver);
    EXPECT(code == (ranks > 1 ? RNBPG_ERROR_RANK : RNBPG_ERROR_NOT_FINITE));
    EXPECT(strstr(rnbpg_last_error(), "NaN"));
    a[7] = -1;
    OK(rnbpg_solver_new(matrix, rows, b + first, NULL, NULL, model, settings, &solver));
    code = rnbpg_solve(solver, is_last ? 3 : 2, x, &report, sizeof report);
    EXPECT(code == (ranks > 1 ? RNBPG_ERROR_RANK : RNBPG_ERROR_SIZE));
    code = is_last ? rnbpg_withdraw(settings, rnbpg_set_error(RNBPG_ERROR_FILE, "no disk"))
                   : rnbpg_solve(solver, 2, x, &report, sizeof report);
    EXPECT(code == (is_last ? RNBPG_ERROR_FILE : RNBPG_ERROR_RANK));
    EXPECT(strstr(rnbpg_last_error(), "no disk"));

    OK(rnbpg_solve(solver, 2, x, &report, sizeof report));
    EXPECT(fabs(x[0] - (12 - lambda) / 4) + fabs(x[1] - (4 - lambda) / 4) < 1e-6);
    EXPECT(fabs(report.intercept - 10) < 1e-6);
    rnbpg_solver_free(solver);
    rnbpg_model_free(model);
    rnbpg_matrix_free(matrix);
    rnbpg_settings_free(settings);
}

/* With the samples u and -u, the widest margin has w = u / |u|^2. */
static void svm_by_columns(rnbpg_settings *settings) {
    const double a[] = {1, -1, /**/ 2, -2, /**/ 2, -2}, labels[] = {1, 0};
    double w[3];
    int first, cols;
    share(MPI_COMM_WORLD, 3, &first, &cols);
    rnbpg_matrix *matrix;
    rnbpg_model *model;
    rnbpg_solver *solver;
    rnbpg_report report;
    OK(rnbpg_matrix_dense(RNBPG_BY_COLUMNS, 2, cols, RNBPG_F64, a + 2 * first, 2, &matrix));
    OK(rnbpg_model_new(RNBPG_LOSS_HINGE, RNBPG_PENALTY_L2, &model));
    OK(rnbpg_solver_new(matrix, 2, labels, NULL, NULL, model, settings, &solver));
    OK(rnbpg_solve(solver, cols, w, &report, sizeof report));
    EXPECT(fabs(report.objective - 1.0 / 18) < 1e-9);
    for (int j = 0; j < cols; j++) {
        EXPECT(fabs(w[j] - a[2 * (first + j)] / 9) < 1e-6);
    }
    rnbpg_solver_free(solver);
    rnbpg_model_free(model);
    rnbpg_matrix_free(matrix);
}

int main(int count, char **arguments) {
    rnbpg_settings *settings;
    OK(rnbpg_settings_new(&settings));
    EXPECT(rnbpg_settings_set_communicator(settings, 0, RNBPG_SPLIT_ROWS) == RNBPG_ERROR_UNSUPPORTED);
    MPI_Init(&count, &arguments);
    int null = MPI_Comm_c2f(MPI_COMM_NULL), world = MPI_Comm_c2f(MPI_COMM_WORLD), rank;
    EXPECT(rnbpg_settings_set_communicator(settings, null, RNBPG_SPLIT_ROWS) == RNBPG_ERROR_SETTING);
    EXPECT(rnbpg_settings_set_communicator(settings, world, 7) == RNBPG_ERROR_SETTING);
    rnbpg_settings_free(settings);

    /* Two halves of the world solve different problems at once. */
    MPI_Comm half;
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_split(MPI_COMM_WORLD, rank % 2, 0, &half);
    lasso_by_rows(half, 1 + rank % 2);
    MPI_Comm_free(&half);
    lasso_by_rows(MPI_COMM_WORLD, 2);
    settings = settings_for(MPI_COMM_WORLD, RNBPG_SPLIT_COLUMNS);
    svm_by_columns(settings);

    MPI_Finalize();
    OK(rnbpg_settings_free(settings));
    return EXIT_SUCCESS;
}
