/* The C names of release 0.1.0 that need MPI, on two ranks. */
#include <math.h>
#include <mpi.h>
#include <rnbpg.h>
#include <stdio.h>
#include <stdlib.h>

#define EXPECT(holds)                                                                              \
    if (!(holds)) {                                                                                \
        fprintf(stderr, "line %d: %s (%s)\n", __LINE__, #holds, rnbpg_last_error());               \
        exit(EXIT_FAILURE);                                                                        \
    }
#define OK(call) EXPECT((call) == RNBPG_OK)

/* The rows are u and -u, so the widest margin has w = u / |u|^2, which is (0.2, 0.4). */
static const double A[] = {1, -1, /* second column */ 2, -2}, LABELS[] = {1, 0};

static void solve(int rank, int split) {
    int by_rows = split == RNBPG_SPLIT_ROWS, rows = by_rows ? 1 : 2, cols = by_rows ? 2 : 1;
    double w[2];
    rnbpg_matrix *matrix;
    rnbpg_model *model;
    rnbpg_settings *settings;
    rnbpg_solver *solver;
    rnbpg_report report;
    OK(rnbpg_matrix_dense(RNBPG_BY_COLUMNS, rows, cols, RNBPG_F64, A + rows * rank, 2, &matrix));
    OK(rnbpg_model_new(by_rows ? RNBPG_LOSS_SQUARED_HINGE : RNBPG_LOSS_HINGE, RNBPG_PENALTY_L2,
                       &model));
    OK(rnbpg_settings_new(&settings));
    OK(rnbpg_settings_set_tolerance(settings, 1e-9));
    OK(rnbpg_settings_set_communicator(settings, MPI_Comm_c2f(MPI_COMM_WORLD), split));
    OK(rnbpg_solver_new(matrix, rows, LABELS + by_rows * rank, NULL, NULL, model, settings,
                        &solver));
    if (rank == 0) {
        EXPECT(rnbpg_withdraw(settings, RNBPG_ERROR_FILE) == RNBPG_ERROR_FILE);
    } else {
        EXPECT(rnbpg_solve(solver, cols, w, &report, sizeof report) == RNBPG_ERROR_RANK);
    }
    OK(rnbpg_solve(solver, cols, w, &report, sizeof report));
    /* The squared hinge stops short, at 20/21 of the margin. */
    EXPECT(fabs(w[0] - (by_rows ? 4.0 / 21 : 0.2 * (rank + 1))) < 1e-3);
    OK(rnbpg_solver_free(solver));
    OK(rnbpg_settings_free(settings));
    OK(rnbpg_model_free(model));
    OK(rnbpg_matrix_free(matrix));
}

int main(int count, char **arguments) {
    int rank;
    MPI_Init(&count, &arguments);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    solve(rank, RNBPG_SPLIT_ROWS);
    solve(rank, RNBPG_SPLIT_COLUMNS);
    MPI_Finalize();
    return EXIT_SUCCESS;
}
