/* What the library asks of MPI on two ranks, seen and made to fail through MPI's profiling interface. */
#include <mpi.h>
#include <string.h>

#include "expect.h"

static int duplicates, frees, reductions, failing_reduction = -1, dup_fails;

int MPI_Comm_dup(MPI_Comm from, MPI_Comm *to) {
    if (dup_fails) return MPI_ERR_INTERN;
    duplicates++;
    return PMPI_Comm_dup(from, to);
}

int MPI_Comm_split_type(MPI_Comm from, int type, int key, MPI_Info info, MPI_Comm *to) {
    duplicates++;
    return PMPI_Comm_split_type(from, type, key, info, to);
}

int MPI_Comm_free(MPI_Comm *communicator) {
    frees++;
    /* The standard lets it wait for the other ranks. */
    PMPI_Barrier(*communicator);
    return PMPI_Comm_free(communicator);
}

int MPI_Allreduce(const void *from, void *to, int count, MPI_Datatype type, MPI_Op operation,
                  MPI_Comm communicator) {
    if (reductions++ == failing_reduction) return MPI_ERR_OTHER;
    return PMPI_Allreduce(from, to, count, type, operation, communicator);
}

static rnbpg_code join(rnbpg_settings **settings) {
    OK(rnbpg_settings_new(settings));
    return rnbpg_settings_set_communicator(*settings, MPI_Comm_c2f(MPI_COMM_WORLD), RNBPG_SPLIT_ROWS);
}

/* The first error in a whole Lasso fit. */
static rnbpg_code fit(const rnbpg_settings *settings) {
    double a[] = {1, 1, /**/ 1, -1, /**/ -1, 1, /**/ -1, -1}, b[] = {15, 11, 7, 7}, x[2];
    rnbpg_matrix *matrix;
    rnbpg_model *model;
    rnbpg_solver *solver = NULL;
    rnbpg_report report;
    OK(rnbpg_model_new(RNBPG_LOSS_SQUARED, RNBPG_PENALTY_L1, &model));
    OK(rnbpg_matrix_dense(RNBPG_BY_ROWS, 4, 2, RNBPG_F64, a, 2, &matrix));
    rnbpg_code code = rnbpg_solver_new(matrix, 4, b, NULL, NULL, model, settings, &solver);
    if (code == RNBPG_OK) code = rnbpg_solve(solver, 2, x, &report, sizeof report);
    EXPECT(code != RNBPG_OK || report.status == RNBPG_STATUS_CONVERGED);
    rnbpg_solver_free(solver);
    rnbpg_matrix_free(matrix);
    rnbpg_model_free(model);
    return code;
}

static void ranks_free_their_settings_at_different_times(int rank) {
    rnbpg_settings *first, *second;
    OK(join(&first));
    int before = frees;
    if (rank == 0) OK(rnbpg_settings_free(first));
    EXPECT(frees == before);
    OK(join(&second));
    EXPECT(duplicates - frees == 2);
    if (rank == 1) OK(rnbpg_settings_free(first));
    OK(fit(second));
    OK(rnbpg_settings_free(second));
}

/* MPICH has room for about 2000 at a time. */
static void communicators_do_not_pile_up(void) {
    for (int step = 0; step < 20; step++) {
        rnbpg_settings *settings;
        OK(join(&settings));
        EXPECT(duplicates - frees == 1);
        OK(rnbpg_settings_free(settings));
    }
}

static void a_failed_call_is_an_error_and_the_last_call(void) {
    rnbpg_settings *settings;
    dup_fails = 1;
    EXPECT(join(&settings) == RNBPG_ERROR_MPI && strstr(rnbpg_last_error(), "MPI_Comm_dup"));
    dup_fails = 0;
    OK(rnbpg_settings_free(settings));

    OK(join(&settings));
    int before = reductions;
    OK(fit(settings));
    int rounds = reductions - before, places[] = {0, rounds / 2, rounds - 1};
    OK(rnbpg_settings_free(settings));
    for (int k = 0; k < 3; k++) {
        OK(join(&settings));
        failing_reduction = reductions + places[k];
        EXPECT(fit(settings) == RNBPG_ERROR_MPI && strstr(rnbpg_last_error(), "MPI_Allreduce"));
        EXPECT(fit(settings) == RNBPG_ERROR_MPI && reductions == failing_reduction + 1);
        OK(rnbpg_settings_free(settings));
    }
}

int main(int count, char **arguments) {
    int rank;
    MPI_Init(&count, &arguments);
    MPI_Comm_set_errhandler(MPI_COMM_WORLD, MPI_ERRORS_RETURN);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    ranks_free_their_settings_at_different_times(rank);
    communicators_do_not_pile_up();
    a_failed_call_is_an_error_and_the_last_call();
    return MPI_Finalize();
}
