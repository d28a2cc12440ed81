! The Fortran module, against closed forms and the Lasso's optimality conditions.

! f = |x - centre|^2 / 2, and the penalty |x|_1.
module callbacks
    use, intrinsic :: iso_c_binding
    use rnbpg
    implicit none
    real(c_double), parameter :: centre(3) = [3.0_c_double, -0.5_c_double, -2.0_c_double]
    real(c_double) :: residual(3)
contains
    real(c_double) function reset(context, n, x) bind(c, name="")
        type(c_ptr), value :: context
        integer(c_int64_t), value :: n
        real(c_double), intent(in) :: x(n)
        residual = x - centre
        reset = sum(residual**2) / 2
    end function

    subroutine slope(context, n, block, gradient) bind(c, name="")
        type(c_ptr), value :: context
        integer(c_int64_t), value :: n
        integer(c_int64_t), intent(in) :: block(n)
        real(c_double), intent(out) :: gradient(n)
        gradient = residual(block + 1)
    end subroutine

    real(c_double) function trial(context, n, block, gradient, step) bind(c, name="")
        type(c_ptr), value :: context
        integer(c_int64_t), value :: n
        integer(c_int64_t), intent(in) :: block(n)
        real(c_double), intent(in) :: gradient(n), step(n)
        trial = sum((gradient + step / 2) * step)
    end function

    subroutine accept(context, n, block, step) bind(c, name="")
        type(c_ptr), value :: context
        integer(c_int64_t), value :: n
        integer(c_int64_t), intent(in) :: block(n)
        real(c_double), intent(in) :: step(n)
        residual(block + 1) = residual(block + 1) + step
    end subroutine

    real(c_double) function norm(context, group, n, x) bind(c, name="")
        type(c_ptr), value :: context
        integer(c_int64_t), value :: group, n
        real(c_double), intent(in) :: x(n)
        norm = sum(abs(x))
    end function

    subroutine shrink(context, group, curvature, n, point) bind(c, name="")
        type(c_ptr), value :: context
        integer(c_int64_t), value :: group, n
        real(c_double), value :: curvature
        real(c_double), intent(inout) :: point(n)
        point = sign(max(abs(point) - 1 / curvature, 0.0_c_double), point)
    end subroutine

    ! Both products of the tall matrix that the context is. Without one, it fails.
    integer(c_int) function times(context, n, vector, m, product) bind(c, name="")
        type(c_ptr), value :: context
        integer(c_int64_t), value :: n, m
        real(c_double), intent(in) :: vector(n)
        real(c_double), intent(inout) :: product(m)
        real(c_double), pointer :: a(:, :)
        times = merge(0, 7, c_associated(context))
        if (times /= 0) return
        call c_f_pointer(context, a, [max(m, n), min(m, n)])
        if (m > n) product = matmul(a, vector)
        if (m < n) product = matmul(vector, a)
    end function

    ! Cancels, and leaves the objective in the context.
    integer(c_int) function cancel(context, progress) bind(c, name="")
        type(c_ptr), value :: context
        type(rnbpg_progress), intent(in) :: progress
        real(c_double), pointer :: objective
        call c_f_pointer(context, objective)
        objective = progress%objective
        cancel = 1
    end function
end module

program tests
    use, intrinsic :: iso_fortran_env, only: sp => real32, dp => real64, int32, int64
    use callbacks
    implicit none
    integer, parameter :: m = 9, n = 5
    real(dp), target :: a(m, n)
    real(dp) :: b(m), x(n)
    type(rnbpg_model) :: lasso
    type(rnbpg_settings) :: tight
    type(rnbpg_report) :: report
    integer :: k

    a = reshape([(max(0, mod(k**3, 11) - 3) / 4.0_dp, k = 1, m * n)], shape(a))
    b = [(mod(k**2, 7) - 1, k = 1, m)]
    call ok(rnbpg_model_new(lasso, RNBPG_LOSS_SQUARED, RNBPG_PENALTY_L1, lambda=1.0_dp, &
        intercept=.false.))
    call ok(rnbpg_settings_new(tight, tolerance=1e-11_dp, threads=1, seed=1))
    call check(verify(rnbpg_version(), '0123456789.') == 0, 'the version')
    call check(rnbpg_last_error() == '', 'no error yet')

    call sections_are_borrowed_or_copied()
    call sparse_matrices_count_from_one()
    call keywords_reach_the_model_and_settings()
    call paths_warm_starts_and_cancelling()
    call own_f_and_prox()
    call an_operator_stands_for_the_matrix()
    call a_gram_matrix_stands_for_the_matrix()
    call each_back_end_finds_the_lasso()
    call each_column_is_a_target()
    call a_cox_fit_and_its_curve_follow_the_risk_sets()
    call a_profile_is_saved_and_applied()
    call bad_input_is_named()
    call ok(rnbpg_free(lasso))
    call ok(rnbpg_free(lasso))
    call ok(rnbpg_free(tight))

contains

    subroutine check(holds, claim)
        logical, intent(in) :: holds
        character(*), intent(in) :: claim
        if (holds) return
        print '(4a)', 'failed: ', claim, '; last error: ', rnbpg_last_error()
        error stop 1
    end subroutine

    subroutine ok(code)
        integer, intent(in) :: code
        call check(code == RNBPG_OK, 'a call')
    end subroutine

    subroutine refused(code, expected, words)
        integer, intent(in) :: code, expected
        character(*), intent(in) :: words
        call check(code == expected, words)
        call check(index(rnbpg_last_error(), words) > 0, words)
    end subroutine

    ! Checks that x is the Lasso's optimum, and spoils it for the next test.
    subroutine check_lasso(lambda, claim)
        real(dp), intent(in) :: lambda
        character(*), intent(in) :: claim
        real(dp) :: pull(n)
        pull = matmul(b - matmul(a, x), a) / lambda
        call check(all(merge(abs(pull - sign(1.0_dp, x)), abs(pull) - 1, abs(x) > 0) < 1e-5), claim)
        x = 99
    end subroutine

    subroutine check_and_free(matrix, claim)
        type(rnbpg_matrix), intent(inout) :: matrix
        character(*), intent(in) :: claim
        real(dp) :: scores(m)
        call ok(rnbpg_fit(matrix, b, lasso, x, report, tight))
        call ok(rnbpg_matrix_scores(matrix, x, 1.0_dp, scores))
        call check(all(abs(scores - 1 - matmul(a, x)) < 1e-12), claim)
        call check(report%nonzeros == count(abs(x) > 0) .and. report%threads == 1, claim)
        call check(report%thread_limit == RNBPG_THREADS_ARGUMENT, claim)
        call check(index(rnbpg_thread_limit_text(report%thread_limit), 'asked for') > 0, claim)
        call check_lasso(1.0_dp, claim)
        call ok(rnbpg_free(matrix))
    end subroutine

    subroutine sections_are_borrowed_or_copied()
        real(dp), target :: large(-1:2 * m, 2 * n)
        real(sp), target :: single(m, n)
        real(dp) :: turned(n, m)
        type(rnbpg_matrix) :: matrix
        large = huge(large)
        call ok(rnbpg_matrix_dense(matrix, large(1:m, 2::2)))
        ! The entries are written after the call, so a copy would not have them.
        large(1:m, 2::2) = a
        call check_and_free(matrix, 'a section with a leading dimension')
        single = real(a, sp)
        call ok(rnbpg_matrix_dense(matrix, single))
        call check_and_free(matrix, 'single precision')

        large(2::2, 1:n) = a
        call refused(rnbpg_matrix_dense(matrix, large(2::2, 1:n)), RNBPG_ERROR_MATRIX, 'skips rows')
        call refused(rnbpg_matrix_dense(matrix, a(:, n:1:-1)), RNBPG_ERROR_MATRIX, 'backwards')
        call ok(rnbpg_fit(large(2::2, 1:n), b, lasso, x, report, tight))
        call check_lasso(1.0_dp, 'a section that skips rows')
        turned = transpose(a)
        call ok(rnbpg_fit(transpose(turned), b, lasso, x, report, tight))
        call check_lasso(1.0_dp, 'a transpose')
        call ok(rnbpg_fit(real(a, sp), b, lasso, x(n:1:-1), report, tight))
        x = x(n:1:-1)
        call check_lasso(1.0_dp, 'an expression, solved into a section')
    end subroutine

    subroutine sparse_matrices_count_from_one()
        integer(int32), target :: offsets(n + 1), indices(m * n)
        integer(int64), allocatable, target :: wide_offsets(:), wide_indices(:)
        real(dp), target :: values(m * n)
        real(sp), allocatable, target :: single(:)
        type(rnbpg_matrix) :: matrix
        integer :: i, j
        offsets = [1, (1 + count(a(:, :j) > 0), j = 1, n)]
        indices(:count(a > 0)) = pack([((i, i = 1, m), j = 1, n)], [a > 0])
        values(:count(a > 0)) = pack(a, a > 0)
        call ok(rnbpg_matrix_sparse(matrix, RNBPG_BY_COLUMNS, m, n, offsets, indices, values))
        call check_and_free(matrix, 'CSC with room to spare')
        allocate (wide_offsets(n + 1), source=int(offsets, int64))
        call ok(rnbpg_matrix_sparse(matrix, RNBPG_BY_COLUMNS, m, n, wide_offsets, indices, values))
        call check_and_free(matrix, 'wide offsets')

        wide_offsets = [0, (count(a(:i, :) > 0), i = 1, m)]
        wide_indices = pack([((j - 1, j = 1, n), i = 1, m)], [transpose(a) > 0])
        single = real(pack(transpose(a), transpose(a) > 0), sp)
        call ok(rnbpg_matrix_sparse(matrix, RNBPG_BY_ROWS, m, n, wide_offsets, wide_indices, &
            single, base=0))
        call check_and_free(matrix, 'CSR from zero')

        call refused(rnbpg_matrix_sparse(matrix, RNBPG_BY_ROWS, m, n, offsets, indices, values), &
            RNBPG_ERROR_SIZE, 'one value more')
        call refused(rnbpg_matrix_sparse(matrix, RNBPG_BY_COLUMNS, m, n, offsets, indices(::2), &
            values), RNBPG_ERROR_MATRIX, 'contiguous')
        call ok(rnbpg_matrix_sparse(matrix, RNBPG_BY_COLUMNS, m, n, offsets, indices, values(:3)))
        call refused(rnbpg_fit(matrix, b, lasso, x, report), RNBPG_ERROR_MATRIX, 'over 3 entries')
        call ok(rnbpg_free(matrix))
    end subroutine

    subroutine keywords_reach_the_model_and_settings()
        real(dp), parameter :: identity(2, 2) = reshape([1, 0, 0, 1], [2, 2])
        real(dp) :: pair(2)
        type(rnbpg_model) :: model
        type(rnbpg_settings) :: settings
        call ok(rnbpg_fit(a, b + 5, lasso, x, report, tight, weights=0 * b + 2, offset=0 * b + 5))
        call check_lasso(0.5_dp, 'weights and an offset')

        call ok(rnbpg_model_new(model, RNBPG_LOSS_SQUARED, RNBPG_PENALTY_ELASTIC_NET, alpha=0.5_dp, &
            penalty_parameter=0.75_dp, intercept=.false., penalty_factors=[1.0_dp, 0.0_dp], &
            lower=[-9.0_dp, -3.0_dp], upper=[9.0_dp, 9.0_dp]))
        call ok(rnbpg_fit(identity, [2.0_dp, -4.0_dp], model, pair, report, tight))
        call check(all(abs(pair - [1, -3]) < 1e-5), 'the elastic net with factors and bounds')
        call ok(rnbpg_free(model))

        call ok(rnbpg_model_new(model, RNBPG_LOSS_SQUARED, RNBPG_PENALTY_GROUP, groups=[1, 1], &
            lambda_ratio=0.5_dp, intercept=.false.))
        call ok(rnbpg_fit(identity, [2.0_dp, -4.0_dp], model, pair, report, tight))
        call check(all(abs(pair - [1, -2]) < 1e-5), 'a group at half of its last lambda')
        call ok(rnbpg_free(model))

        call ok(rnbpg_settings_new(settings, method=RNBPG_METHOD_RBCD, blocks=[1, 1, 2, 2, 2], &
            max_epochs=2, sampling=RNBPG_SAMPLING_PERMUTATION))
        call ok(rnbpg_fit(a, b, lasso, x, report, settings))
        call check(report%status == RNBPG_STATUS_MAX_EPOCHS .and. report%iterations == 4, 'blocks')
        call ok(rnbpg_free(settings))
    end subroutine

    subroutine paths_warm_starts_and_cancelling()
        real(dp) :: lambdas(4), path(n, 4)
        real(dp), target :: seen
        type(rnbpg_report) :: reports(4)
        type(rnbpg_matrix) :: matrix
        type(rnbpg_solver) :: solver
        call ok(rnbpg_matrix_dense(matrix, a))
        call ok(rnbpg_solver_new(solver, matrix, b, lasso, tight))
        call ok(rnbpg_solver_set_progress(solver, cancel, c_loc(seen)))
        call ok(rnbpg_solve(solver, x, report))
        call check(report%status == RNBPG_STATUS_CANCELLED, 'cancelling')
        call check(abs(seen - sum(b**2) / 2) < 1e-9, 'the objective at zero')
        call ok(rnbpg_solver_set_progress(solver))

        call ok(rnbpg_solver_grid(solver, 0.01_dp, lambdas))
        call ok(rnbpg_solve_path(solver, lambdas, path, reports))
        call check(all(reports%status == RNBPG_STATUS_CONVERGED), 'a path')
        do k = 1, size(lambdas)
            x = path(:, k)
            call check_lasso(lambdas(k), 'a path')
        end do
        call refused(rnbpg_solve_path(solver, lambdas, path(:, :3), reports), RNBPG_ERROR_SIZE, &
            'a column of x')
        call refused(rnbpg_solver_dual(solver, b), RNBPG_ERROR_UNSUPPORTED, 'dual')

        call ok(rnbpg_solver_set_strength(solver, RNBPG_LAMBDA, lambdas(2)))
        call ok(rnbpg_solver_set_start(solver, path(:, 2), 0.0_dp))
        call ok(rnbpg_solve(solver, x, report))
        call check(report%iterations == 0, 'a start at the optimum')
        call ok(rnbpg_free(solver))
        call ok(rnbpg_free(matrix))
    end subroutine

    subroutine own_f_and_prox()
        type(rnbpg_smooth) :: smooth
        type(rnbpg_penalty) :: penalty
        type(rnbpg_matrix) :: matrix
        type(rnbpg_solver) :: solver
        real(dp) :: point(3)
        point = 0
        call ok(rnbpg_smooth_new(smooth, 3, reset, slope, trial, accept))
        call ok(rnbpg_penalty_new(penalty, norm, shrink))
        call ok(rnbpg_minimize(smooth, penalty, point, report))
        call check(all(abs(point - [2, 0, -1]) < 1e-5), 'own f and prox')

        call ok(rnbpg_matrix_dense(matrix, a))
        call ok(rnbpg_solver_new(solver, matrix, b, lasso, tight))
        call ok(rnbpg_solve_with_penalty(solver, penalty, x, report))
        call check_lasso(1.0_dp, 'own prox')
        call ok(rnbpg_free(solver) + rnbpg_free(matrix) + rnbpg_free(penalty) + rnbpg_free(smooth))
    end subroutine

    subroutine an_operator_stands_for_the_matrix()
        type(rnbpg_operator) :: map, failing
        real(dp), target :: seen
        call ok(rnbpg_operator_new(map, m, n, times, times, c_loc(a)))
        x = 0
        call ok(rnbpg_fit_operator(map, b, lasso, x, report, progress=cancel, context=c_loc(seen)))
        call check(report%status == RNBPG_STATUS_CANCELLED .and. &
            abs(seen - sum(b**2) / 2) < 1e-12_dp, 'an operator is cancelled')
        call ok(rnbpg_fit_operator(map, b, lasso, x, report, tight))
        call check_lasso(1.0_dp, 'an operator')
        call ok(rnbpg_fit_operator(map, b + 1, lasso, x, report, tight, 0 * b + 2, 0 * b + 1))
        call check_lasso(0.5_dp, 'an operator with weights and an offset')
        call ok(rnbpg_operator_new(failing, m, n, times, times))
        call refused(rnbpg_fit_operator(failing, b, lasso, x, report), RNBPG_ERROR_OPERATOR, &
            'returned 7')
        call ok(rnbpg_free(map) + rnbpg_free(failing))
    end subroutine

    subroutine a_gram_matrix_stands_for_the_matrix()
        type(rnbpg_matrix) :: gram
        type(rnbpg_solver) :: solver
        real(dp), target :: products(n, n)
        products = matmul(transpose(a), a)
        call ok(rnbpg_matrix_dense(gram, products))
        call ok(rnbpg_solver_from_gram(solver, gram, matmul(b, a), lasso, tight))
        call ok(rnbpg_solve(solver, x, report))
        call ok(rnbpg_free(solver))
        call check_lasso(1.0_dp, 'a Gram matrix')
        call ok(rnbpg_solver_from_gram(solver, gram, matmul(b, a), lasso, tight, &
            target_norm_sq=sum(b**2), samples=real(m, dp)))
        call ok(rnbpg_solver_set_strength(solver, RNBPG_ALPHA, 0.5_dp / m))
        call ok(rnbpg_solve(solver, x, report))
        call check(abs(2 * m * report%objective - sum((matmul(a, x) - b)**2) - sum(abs(x))) &
            < 1e-9_dp, 'the objective from a Gram matrix')
        call check_lasso(0.5_dp, 'a Gram matrix with alpha')
        call ok(rnbpg_free(solver))
        call refused(rnbpg_solver_from_gram(solver, gram, matmul(b, a), lasso, &
            target_norm_sq=0.1_dp), RNBPG_ERROR_TARGET, 'at least')
        call ok(rnbpg_free(gram))
    end subroutine

    subroutine each_back_end_finds_the_lasso()
        integer, parameter :: backends(2) = [RNBPG_BACKEND_NATIVE, RNBPG_BACKEND_FAER]
        real(dp) :: found(n, 2)
        type(rnbpg_settings) :: settings
        do k = 1, 2
            call ok(rnbpg_settings_new(settings, tolerance=1e-11_dp, backend=backends(k)))
            call ok(rnbpg_fit(a, b, lasso, x, report, settings))
            found(:, k) = x
            call check_lasso(1.0_dp, 'a back end')
            call ok(rnbpg_free(settings))
        end do
        call check(all(abs(found(:, 1) - found(:, 2)) < 1e-5), 'the back ends agree')
        call refused(rnbpg_settings_new(settings, backend=0), RNBPG_ERROR_SETTING, 'RNBPG_BACKEND_')
    end subroutine

    subroutine each_column_is_a_target()
        real(dp) :: targets(m, 2), weights(m), both(2 * n), intercepts(2), pulls(m)
        type(rnbpg_matrix) :: matrix
        type(rnbpg_model) :: ridge
        type(rnbpg_solver) :: solver
        integer :: outputs
        targets = reshape([b, 3 - b(m:1:-1)], shape(targets))
        weights = [(1 + mod(k, 2), k = 1, m)]
        call ok(rnbpg_matrix_dense(matrix, a))
        call ok(rnbpg_model_new(ridge, RNBPG_LOSS_SQUARED, RNBPG_PENALTY_L2, lambda=2.0_dp))
        call refused(rnbpg_solver_new_targets(solver, matrix, targets, ridge, weights=x), &
            RNBPG_ERROR_SIZE, 'weights')
        call ok(rnbpg_solver_new_targets(solver, matrix, targets, ridge, tight, weights))
        call ok(rnbpg_solver_outputs(solver, outputs))
        call check(outputs == 2, 'a score for each target')
        call ok(rnbpg_solve(solver, both, report))
        call ok(rnbpg_solver_intercepts(solver, intercepts))
        do k = 1, 2
            x = both((k - 1) * n + 1:k * n)
            pulls = weights * (targets(:, k) - matmul(a, x) - intercepts(k))
            call check(all(abs([matmul(pulls, a) - 2 * x, sum(pulls)]) < 1e-3), 'several targets')
        end do
        call ok(rnbpg_free(solver) + rnbpg_free(ridge) + rnbpg_free(matrix))
    end subroutine

    subroutine a_cox_fit_and_its_curve_follow_the_risk_sets()
        real(dp), parameter :: ends(m) = [3, 1, 4, 1, 5, 9, 2, 6, 4]
        real(dp), parameter :: events(m) = [1, 1, 0, 1, 1, 0, 1, 1, 1]
        integer, parameter :: strata(m) = [1, 2, 1, 2, 1, 2, 1, 2, 2]
        real(dp) :: risks(m), pulls(m), hazard, curve(2)
        type(rnbpg_matrix) :: matrix
        type(rnbpg_model) :: cox
        type(rnbpg_solver) :: solver
        call ok(rnbpg_matrix_dense(matrix, a))
        call ok(rnbpg_model_new(cox, RNBPG_LOSS_COX_BRESLOW, RNBPG_PENALTY_L2, lambda=2.0_dp))
        call refused(rnbpg_solver_new_survival(solver, matrix, ends, events(2:), cox), &
            RNBPG_ERROR_SIZE, 'events and strata')
        call ok(rnbpg_solver_new_survival(solver, matrix, ends, events, cox, tight, strata, &
            offset=b / 4))
        call ok(rnbpg_solve(solver, x, report))
        pulls = events
        hazard = 0
        do k = 1, m
            risks = merge(exp(matmul(a, x) + b / 4), 0.0_dp, ends >= ends(k) .and. strata == strata(k))
            pulls = pulls - events(k) * risks / sum(risks)
            if (strata(k) == 2 .and. ends(k) <= 4) hazard = hazard + events(k) / sum(risks)
        end do
        call check(all(abs(matmul(pulls, a) - 2 * x) < 1e-3), 'a Cox fit')
        call ok(rnbpg_solver_survival(solver, 0.5_dp, [0.5_dp, 4.0_dp], curve, stratum=2))
        call check(all(abs(curve - [1.0_dp, exp(-hazard * exp(0.5_dp))]) < 1e-10), 'a survival curve')
        call refused(rnbpg_solver_survival(solver, 0.5_dp, ends, curve), RNBPG_ERROR_SIZE, 'curve')
        call ok(rnbpg_free(solver) + rnbpg_free(cox) + rnbpg_free(matrix))
    end subroutine

    subroutine a_profile_is_saved_and_applied()
        character(40), parameter :: padded = 'profile.json'
        type(rnbpg_matrix) :: matrix
        type(rnbpg_profile) :: profile
        type(rnbpg_settings) :: settings
        integer(int64) :: block_size, threads
        call ok(rnbpg_matrix_dense(matrix, a))
        call ok(rnbpg_tune(profile, matrix, b, lasso))
        call ok(rnbpg_profile_save(profile, padded))
        call ok(rnbpg_profile_choice(profile, block_size, threads))
        call ok(rnbpg_free(profile))
        call ok(rnbpg_profile_load(profile, 'profile.json'))
        call ok(rnbpg_settings_new(settings))
        call ok(rnbpg_profile_apply(profile, matrix, lasso, settings))
        call ok(rnbpg_fit(matrix, b, lasso, x, report, settings))
        call check(report%block_size == block_size .and. report%threads == threads, 'a profile')
        call ok(rnbpg_free(profile) + rnbpg_free(settings) + rnbpg_free(matrix))
    end subroutine

    subroutine bad_input_is_named()
        type(rnbpg_model) :: model
        type(rnbpg_settings) :: settings
        call refused(rnbpg_fit(a, b(2:), lasso, x, report), RNBPG_ERROR_SIZE, 'found 8')
        call refused(rnbpg_fit(a, b, lasso, x(2:), report), RNBPG_ERROR_SIZE, 'found 4')
        call refused(rnbpg_fit(a(:, :0), b, lasso, x(:0), report), RNBPG_ERROR_MATRIX, 'no columns')
        call refused(rnbpg_fit(a, b, lasso, x, report, weights=x), RNBPG_ERROR_SIZE, 'weights')
        call refused(rnbpg_fit(a, b, model, x, report), RNBPG_ERROR_POINTER, 'model is null')
        call refused(rnbpg_settings_new(settings, threads=0), RNBPG_ERROR_SETTING, 'threads')
        call check(.not. c_associated(settings%handle), 'no handle after an error')
        call refused(rnbpg_model_new(model, RNBPG_LOSS_SQUARED, RNBPG_PENALTY_L1, lambda=1.0_dp, &
            alpha=1.0_dp), RNBPG_ERROR_SETTING, 'only one of')
        call refused(rnbpg_model_new(model, RNBPG_LOSS_SQUARED, RNBPG_PENALTY_L1, lower=x), &
            RNBPG_ERROR_SIZE, 'together')
    end subroutine

end program
