! Solves a Lasso in one call, and then keeps a solver for several penalties and targets.
!
!     gfortran $(pkg-config --variable=includedir rnbpg)/rnbpg.f90 lasso.f90 \
!         $(pkg-config --libs rnbpg) -o lasso && ./lasso
program lasso
    use, intrinsic :: iso_fortran_env, only: dp => real64, error_unit
    use rnbpg
    implicit none

    ! A solver keeps the address of the matrix, which is what `target` allows.
    real(dp), target :: a(4, 3)
    real(dp) :: b(4), x(3)
    type(rnbpg_matrix) :: matrix
    type(rnbpg_model) :: model
    type(rnbpg_settings) :: settings
    type(rnbpg_solver) :: solver
    type(rnbpg_report) :: report

    ! The columns are orthogonal, so x(j) is a(:, j).b, moved towards zero by lambda, over 4.
    a = reshape([1, 1, -1, -1, 1, -1, 1, -1, 1, -1, -1, 1], shape(a))
    b = [15, 11, 7, 7]
    call check(rnbpg_model_new(model, RNBPG_LOSS_SQUARED, RNBPG_PENALTY_L1, lambda=2.0_dp))
    call check(rnbpg_settings_new(settings, tolerance=1e-10_dp))

    call check(rnbpg_fit(a, b, model, x, report, settings))
    call expect([2.5_dp, 0.5_dp, 0.5_dp], 10.0_dp)

    call check(rnbpg_matrix_dense(matrix, a))
    call check(rnbpg_solver_new(solver, matrix, b, model, settings))
    call check(rnbpg_solver_set_strength(solver, RNBPG_LAMBDA, 6.0_dp))
    call check(rnbpg_solve(solver, x, report))
    call expect([1.5_dp, 0.0_dp, 0.0_dp], 10.0_dp)

    b = [1, 9, 5, 5]
    call check(rnbpg_solver_set_target(solver, b))
    call check(rnbpg_solve(solver, x, report))
    call expect([0.0_dp, -0.5_dp, -0.5_dp], 5.0_dp)

    call check(rnbpg_free(solver))
    call check(rnbpg_free(matrix))
    call check(rnbpg_free(settings))
    call check(rnbpg_free(model))

contains

    subroutine check(code)
        integer, intent(in) :: code
        if (code == RNBPG_OK) return
        write (error_unit, '(2a)') 'rnbpg: ', rnbpg_last_error()
        error stop 1
    end subroutine

    subroutine expect(coefficients, intercept)
        real(dp), intent(in) :: coefficients(:), intercept
        print '(a, 3f7.3, a, f7.3, a, f7.3)', 'x =', x, ', intercept', report%intercept, &
            ', objective', report%objective
        if (report%status /= RNBPG_STATUS_CONVERGED) error stop 'the solve did not converge'
        if (.not. all(abs([x - coefficients, report%intercept - intercept]) < 1e-6_dp)) &
            error stop 'the answer is wrong'
    end subroutine

end program
