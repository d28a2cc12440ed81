! The Fortran names of release 0.1.0 that need MPI, on two ranks.
program released
    use mpi_f08
    use rnbpg
    implicit none

    ! The rows are u and -u, so the widest margin has w = u / |u|^2, which is (0.2, 0.4).
    double precision :: a(2, 1), w(1)
    type(rnbpg_model) :: model
    type(rnbpg_settings) :: settings
    type(rnbpg_report) :: report
    integer :: rank

    call MPI_Init()
    call MPI_Comm_rank(MPI_COMM_WORLD, rank)
    a(:, 1) = [1, -1] * (rank + 1)
    call expect(rnbpg_model_new(model, RNBPG_LOSS_HINGE, RNBPG_PENALTY_L2), RNBPG_OK)
    call expect(rnbpg_settings_new(settings, tolerance=1d-9), RNBPG_OK)
    call expect(rnbpg_settings_set_communicator(settings=settings, &
        communicator=MPI_COMM_WORLD%MPI_VAL, split=RNBPG_SPLIT_COLUMNS), RNBPG_OK)
    if (rank == 0) then
        call expect(rnbpg_withdraw(settings=settings, failure=RNBPG_ERROR_FILE), RNBPG_ERROR_FILE)
    else
        call expect(rnbpg_fit(a, [1d0, 0d0], model, w, report, settings), RNBPG_ERROR_RANK)
    end if
    call expect(rnbpg_fit(a, [1d0, 0d0], model, w, report, settings), RNBPG_OK)
    if (.not. abs(w(1) - 0.2d0 * (rank + 1)) < 1d-3) error stop 'the answer is wrong'
    call expect(rnbpg_free(settings), RNBPG_OK)
    call expect(rnbpg_free(model), RNBPG_OK)
    call MPI_Finalize()

contains

    subroutine expect(code, expected)
        integer, intent(in) :: code, expected
        if (code == expected) return
        print *, code, ' is not ', expected, ': ', rnbpg_last_error()
        error stop 1
    end subroutine

end program
