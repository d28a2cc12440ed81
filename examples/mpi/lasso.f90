! A Lasso whose rows are dealt out to the ranks. A rank may get none.
!
!     mpifort $(pkg-config --variable=includedir rnbpg)/rnbpg.f90 lasso.f90 \
!         $(pkg-config --libs rnbpg) -o lasso && mpirun -n 3 ./lasso
program lasso
    use, intrinsic :: iso_fortran_env, only: dp => real64, error_unit
    use mpi_f08
    use rnbpg
    implicit none

    real(dp), parameter :: whole_a(4, 2) = reshape([1, 1, -1, -1, 1, -1, 1, -1], [4, 2])
    real(dp), parameter :: whole_b(4) = [15, 11, 7, 7]
    real(dp), allocatable :: a(:, :), b(:)
    real(dp) :: x(2)
    type(rnbpg_model) :: model
    type(rnbpg_settings) :: settings
    type(rnbpg_report) :: report
    integer :: rank, ranks, code

    call MPI_Init()
    call MPI_Comm_rank(MPI_COMM_WORLD, rank)
    call MPI_Comm_size(MPI_COMM_WORLD, ranks)
    allocate (a, source=whole_a(rank + 1::ranks, :))
    allocate (b, source=whole_b(rank + 1::ranks))

    call check(rnbpg_model_new(model, RNBPG_LOSS_SQUARED, RNBPG_PENALTY_L1, lambda=2.0_dp))
    call check(rnbpg_settings_new(settings))
    call check(rnbpg_settings_set_communicator(settings, MPI_COMM_WORLD%MPI_VAL, RNBPG_SPLIT_ROWS))

    ! Only the first rank has a weight too many, and all are told.
    code = rnbpg_fit(a, b, model, x, report, settings, &
        weights=spread(1.0_dp, 1, size(b) + merge(1, 0, rank == 0)))
    if (code == RNBPG_OK .or. index(rnbpg_last_error(), 'weights') == 0) error stop 'no refusal'

    ! The columns are orthogonal, so x(j) is a(:, j).b, moved towards zero by lambda, over 4.
    call check(rnbpg_fit(a, b, model, x, report, settings))
    if (.not. all(abs(x - [2.5_dp, 0.5_dp]) < 1e-6_dp)) error stop 'the answer is wrong'
    if (rank == 0) print '(a, 2f7.3)', 'x =', x

    call check(rnbpg_free(settings))
    call check(rnbpg_free(model))
    call MPI_Finalize()

contains

    subroutine check(code)
        integer, intent(in) :: code
        if (code == RNBPG_OK) return
        write (error_unit, '(2a)') 'rnbpg: ', rnbpg_last_error()
        call MPI_Abort(MPI_COMM_WORLD, 1)
    end subroutine

end program
