! A program written against release 0.1.0. Its argument is the path of stored/profile.json.
! Arguments go by keyword at least once, since their names are part of the interface.

! f is 2 |x - (4, -2, 1/2)|^2, and its context holds the difference. The penalty is each group's
! strength, from its context, times the sum of the absolute values.
module callbacks
    use, intrinsic :: iso_c_binding
    use rnbpg
    implicit none
contains
    function held(context)
        type(c_ptr), intent(in) :: context
        real(c_double), pointer :: held(:)
        call c_f_pointer(context, held, [3])
    end function

    real(c_double) function reset(context, n, x) bind(c)
        type(c_ptr), value :: context
        integer(c_int64_t), value :: n
        real(c_double), intent(in) :: x(n)
        real(c_double), pointer :: difference(:)
        difference => held(context)
        difference = x - [4d0, -2d0, 0.5d0]
        reset = 2 * sum(difference**2)
    end function

    subroutine slopes(context, n, block, gradient) bind(c)
        type(c_ptr), value :: context
        integer(c_int64_t), value :: n
        integer(c_int64_t), intent(in) :: block(n)
        real(c_double), intent(out) :: gradient(n)
        real(c_double), pointer :: difference(:)
        difference => held(context)
        gradient = 4 * difference(block + 1)
    end subroutine

    real(c_double) function trial(context, n, block, gradient, step) bind(c)
        type(c_ptr), value :: context
        integer(c_int64_t), value :: n
        integer(c_int64_t), intent(in) :: block(n)
        real(c_double), intent(in) :: gradient(n), step(n)
        trial = sum((gradient + 2 * step) * step)
    end function

    subroutine move(context, n, block, step) bind(c)
        type(c_ptr), value :: context
        integer(c_int64_t), value :: n
        integer(c_int64_t), intent(in) :: block(n)
        real(c_double), intent(in) :: step(n)
        real(c_double), pointer :: difference(:)
        difference => held(context)
        difference(block + 1) = difference(block + 1) + step
    end subroutine

    real(c_double) function lipschitz(context, n, block) bind(c)
        type(c_ptr), value :: context
        integer(c_int64_t), value :: n
        integer(c_int64_t), intent(in) :: block(n)
        lipschitz = 4
    end function

    real(c_double) function strength(context, group)
        type(c_ptr), intent(in) :: context
        integer(c_int64_t), intent(in) :: group
        real(c_double), pointer :: strengths(:)
        strengths => held(context)
        strength = strengths(group + 1)
    end function

    real(c_double) function absolute(context, group, n, x) bind(c)
        type(c_ptr), value :: context
        integer(c_int64_t), value :: group, n
        real(c_double), intent(in) :: x(n)
        absolute = strength(context, group) * sum(abs(x))
    end function

    subroutine shrink(context, group, curvature, n, point) bind(c)
        type(c_ptr), value :: context
        integer(c_int64_t), value :: group, n
        real(c_double), value :: curvature
        real(c_double), intent(inout) :: point(n)
        point = sign(max(abs(point) - strength(context, group) / curvature, 0d0), point)
    end subroutine

    real(c_double) function change(context, group, n, from, to) bind(c)
        type(c_ptr), value :: context
        integer(c_int64_t), value :: group, n
        real(c_double), intent(in) :: from(n), to(n)
        change = strength(context, group) * sum(abs(to) - abs(from))
    end function

    ! Answers with the first number of its context, and leaves the objective in the second.
    integer(c_int) function watch(context, progress) bind(c)
        type(c_ptr), value :: context
        type(rnbpg_progress), intent(in) :: progress
        real(c_double), pointer :: notes(:)
        if (progress%position /= 0 .or. progress%iterations < 0) error stop 'a wrong count'
        if (progress%epochs < 0 .or. progress%seconds < 0) error stop 'a wrong time'
        notes => held(context)
        notes(2:3) = [progress%objective, progress%gap]
        watch = nint(notes(1))
    end function

    integer(c_int) function note_share(context, done) bind(c)
        type(c_ptr), value :: context
        real(c_double), value :: done
        real(c_double), pointer :: notes(:)
        notes => held(context)
        notes(1) = done
        note_share = 0
    end function
end module

program released
    use, intrinsic :: iso_c_binding
    use, intrinsic :: iso_fortran_env, only: error_unit
    use rnbpg
    use callbacks
    implicit none

    ! Centred orthogonal columns of mean square 1, with y = 20 + 4 a1 - 2 a2 + a3 / 2. Least squares
    ! at an alpha therefore gives the penalty's prox of 4, -2 and 1/2. `binary` is whether a1 is 1,
    ! so that with L2 only a1 gets a coefficient.
    real(c_double), target :: a(4, 3) = reshape([1, 1, -1, -1, 1, -1, 1, -1, 1, -1, -1, 1], [4, 3])
    real(c_double), parameter :: y(4) = [22.5, 25.5, 13.5, 18.5], binary(4) = [1, 1, 0, 0]
    real(c_double), parameter :: answer(3) = [3, -1, 0], tight = 1d-9
    integer, parameter :: squared = RNBPG_LOSS_SQUARED, l1 = RNBPG_PENALTY_L1
    real(c_double) :: x(3)
    type(rnbpg_matrix) :: dense
    type(rnbpg_model) :: lasso, slow, model
    type(rnbpg_settings) :: usual, settings
    type(rnbpg_solver) :: solver
    type(rnbpg_report) :: report

    call ok(rnbpg_matrix_dense(matrix=dense, a=a))
    call ok(rnbpg_model_new(model=lasso, loss=squared, penalty=l1, alpha=1d0))
    call ok(rnbpg_model_new(slow, RNBPG_LOSS_LOGISTIC, l1, alpha=1d-4))
    call ok(rnbpg_settings_new(settings=usual, tolerance=tight))
    call version_and_report()
    call matrices()
    call losses_and_penalties()
    call parts_of_a_model()
    call ways_to_solve()
    call early_stops()
    call many_solves()
    call own_problem()
    call profiles()
    call errors()
    call ok(rnbpg_free(matrix=dense))
    call ok(rnbpg_free(model=lasso))
    call ok(rnbpg_free(slow))
    call ok(rnbpg_free(settings=usual))

contains

    subroutine expect(holds, what)
        logical, intent(in) :: holds
        character(*), intent(in) :: what
        if (holds) return
        write (error_unit, '(4a)') 'failed: ', what, '; last error: ', rnbpg_last_error()
        error stop 1
    end subroutine

    subroutine ok(code)
        integer, intent(in) :: code
        call expect(code == RNBPG_OK, 'a call')
    end subroutine

    subroutine near(found, expected, what)
        real(c_double), intent(in) :: found(:), expected(:)
        character(*), intent(in) :: what
        call expect(all(abs(found - expected) < 1d-3), what)
    end subroutine

    ! `code` is from making `model`, which this frees.
    subroutine fits(code, b, expected, what)
        integer, intent(in) :: code
        real(c_double), intent(in) :: b(:), expected(:)
        character(*), intent(in) :: what
        call ok(code)
        call ok(rnbpg_fit(a, b, model, x, report, usual))
        call near(x, expected, what)
        call ok(rnbpg_free(model))
    end subroutine

    ! `code` is from making `settings`, which this frees.
    subroutine solves(code, what)
        integer, intent(in) :: code
        character(*), intent(in) :: what
        call ok(code)
        call ok(rnbpg_fit(dense, y, lasso, x, report, settings))
        call expect(report%status == RNBPG_STATUS_CONVERGED, what)
        call near(x, answer, what)
        call ok(rnbpg_free(settings))
    end subroutine

    ! Likewise.
    subroutine stops(code, statuses)
        integer, intent(in) :: code, statuses(:)
        call ok(code)
        call ok(rnbpg_fit(dense, binary, slow, x, report, settings))
        call expect(any(report%status == statuses), 'an early stop')
        call ok(rnbpg_free(settings))
    end subroutine

    subroutine version_and_report()
        call expect(index(rnbpg_version(), '.') > 1, 'the version')
        call expect(c_associated(dense%handle) .and. c_associated(lasso%handle) .and. &
            c_associated(usual%handle), 'the handles')
        call solves(rnbpg_settings_new(settings, tight, method=RNBPG_METHOD_RBCD, block_size=3, &
            threads=1), 'fixed blocks')
        call near([report%objective, report%gap, report%stationarity, report%intercept, &
            report%strength], [5.125d0, 0d0, 0d0, 20d0, 1d0], 'the figures')
        call expect(report%criterion == RNBPG_CRITERION_GAP, 'the criterion')
        call expect(all([report%nonzeros, report%block_size, report%threads] == [2, 3, 1]), &
            'counts')
        call expect(report%iterations > 0 .and. report%epochs > 0 .and. report%seconds >= 0, 'work')
    end subroutine

    subroutine matrices()
        real(c_double), target :: by_columns(12)
        real(c_float), target :: single(4, 3), by_rows(12)
        integer(c_int32_t), target :: column_starts(4), rows(12), row_starts(5), columns(12)
        integer(c_int64_t), target :: long_column_starts(4), long_rows(12)
        integer(c_int64_t), target :: long_row_starts(5), long_columns(12)
        type(rnbpg_matrix) :: each(7)
        real(c_double) :: scores(4)
        integer :: k
        single = real(a, c_float)
        by_columns = reshape(a, [12])
        by_rows = reshape(transpose(single), [12])
        column_starts = [1, 5, 9, 13]
        rows = [(mod(k, 4) + 1, k=0, 11)]
        row_starts = [0, 3, 6, 9, 12]
        columns = [(mod(k, 3), k=0, 11)]
        long_column_starts = column_starts
        long_rows = rows
        long_row_starts = row_starts
        long_columns = columns
        call ok(rnbpg_matrix_dense(each(1), single))
        call ok(rnbpg_matrix_sparse(matrix=each(2), order=RNBPG_BY_COLUMNS, rows=4, cols=3, &
            offsets=column_starts, indices=rows, values=by_columns))
        call ok(rnbpg_matrix_sparse(each(3), RNBPG_BY_COLUMNS, 4, 3, long_column_starts, rows, &
            by_columns))
        call ok(rnbpg_matrix_sparse(each(4), RNBPG_BY_COLUMNS, 4, 3, long_column_starts, &
            long_rows, by_columns))
        call ok(rnbpg_matrix_sparse(each(5), RNBPG_BY_ROWS, 4, 3, row_starts, columns, by_rows, &
            base=0))
        call ok(rnbpg_matrix_sparse(each(6), RNBPG_BY_ROWS, 4, 3, long_row_starts, columns, &
            by_rows, 0))
        call ok(rnbpg_matrix_sparse(each(7), RNBPG_BY_ROWS, 4, 3, long_row_starts, long_columns, &
            by_rows, 0))
        do k = 1, size(each)
            call ok(rnbpg_fit(each(k), y, lasso, x, report, usual))
            call ok(rnbpg_matrix_scores(matrix=each(k), x=x, intercept=20d0, scores=scores))
            call near(scores, [22d0, 24d0, 16d0, 18d0], 'a kind of matrix')
            call ok(rnbpg_free(each(k)))
        end do
        call ok(rnbpg_fit(single, -y, lasso, x, report, usual))
        call near(x, -answer, 'an array of single precision')
    end subroutine

    subroutine loss(name, first, objective, parameter)
        integer, intent(in) :: name
        real(c_double), intent(in) :: first, objective
        real(c_double), intent(in), optional :: parameter
        call fits(rnbpg_model_new(model, name, RNBPG_PENALTY_L2, alpha=2d0, &
            loss_parameter=parameter), binary, [first, 0d0, 0d0], 'a loss')
        call near([report%objective], [objective], 'the objective of a loss')
    end subroutine

    subroutine penalty(name, expected, parameter, groups)
        integer, intent(in) :: name
        real(c_double), intent(in) :: expected(3)
        real(c_double), intent(in), optional :: parameter
        integer, intent(in), optional :: groups(:)
        call fits(rnbpg_model_new(model, squared, name, alpha=1d0, penalty_parameter=parameter, &
            groups=groups), y, expected, 'a penalty')
    end subroutine

    subroutine losses_and_penalties()
        call loss(RNBPG_LOSS_HUBER, 0.1d0, 0.07d0, 0.2d0)
        call loss(RNBPG_LOSS_CAUCHY, 0.15437d0, 0.08025d0)
        call loss(RNBPG_LOSS_POISSON, 0.20053d0, 0.79651d0)
        call loss(RNBPG_LOSS_LOGISTIC, 0.22232d0, 0.63758d0)
        call loss(RNBPG_LOSS_HINGE, 0.5d0, 0.75d0)
        call loss(RNBPG_LOSS_SMOOTHED_HINGE, 0.2d0, 0.2d0, 2d0)
        call loss(RNBPG_LOSS_SQUARED_HINGE, 0.5d0, 0.5d0)
        call penalty(RNBPG_PENALTY_ELASTIC_NET, [3.75d0, -1.75d0, 0.25d0] / 1.75d0, 0.25d0)
        call penalty(RNBPG_PENALTY_GROUP, [2.73509d0, -1.36754d0, 0d0], groups=[0, 0, 1])
        call penalty(RNBPG_PENALTY_SPARSE_GROUP, [2.85007d0, -1.22146d0, 0d0], groups=[0, 0, 1])
        call penalty(RNBPG_PENALTY_MCP, [4d0, -1.5d0, 0d0])
        call penalty(RNBPG_PENALTY_SCAD, [11d0 / 3, -1d0, 0d0], 5d0)
        call penalty(RNBPG_PENALTY_L0, [4d0, -2d0, 0d0])
    end subroutine

    subroutine parts_of_a_model()
        call fits(rnbpg_model_new(model, squared, l1, lambda_ratio=0.25d0), y, answer, 'a ratio')
        call fits(rnbpg_model_new(model, squared, l1, 4d0, intercept=.false.), y, answer, 'lambda')
        call near([report%intercept], [0d0], 'no intercept')
        call fits(rnbpg_model_new(model, squared, l1, 4d0, positive=.true.), y, [3d0, 0d0, 0d0], &
            'positive')
        call fits(rnbpg_model_new(model, squared, l1, 4d0, penalty_factors=[2d0, 9d0, 0d0]), y, &
            [2d0, 0d0, 0.5d0], 'factors')
        call fits(rnbpg_model_new(model, squared, l1, 4d0, lower=[0d0, -0.5d0, 0d0], &
            upper=[2d0, 2d0, 2d0]), y, [2d0, -0.5d0, 0d0], 'bounds')
        call ok(rnbpg_model_new(model, squared, l1, lambda=8d0, standardize=.true.))
        call ok(rnbpg_fit(a=2 * a, b=y, model=model, x=x, report=report, settings=usual, &
            weights=[2d0, 2d0, 2d0, 2d0], offset=a(:, 1)))
        call near(x, [1d0, -0.5d0, 0d0], 'standardising, weights and an offset')
        call ok(rnbpg_free(model))
    end subroutine

    subroutine ways_to_solve()
        integer, parameter :: curvatures(4) = [RNBPG_CURVATURE_ALONG_STEP, &
            RNBPG_CURVATURE_PREVIOUS_STEP, RNBPG_CURVATURE_LIPSCHITZ, RNBPG_CURVATURE_HALF_OF_LAST]
        integer, parameter :: samplings(0:2) = [RNBPG_SAMPLING_UNIFORM, RNBPG_SAMPLING_LIPSCHITZ, &
            RNBPG_SAMPLING_PERMUTATION]
        integer :: k
        do k = 1, size(curvatures)
            call solves(rnbpg_settings_new(settings, tight, method=RNBPG_METHOD_RNBPG, memory=4, &
                first_curvature=curvatures(k), sampling=samplings(mod(k, 3)), growth=1.5d0, &
                sufficient_decrease=1d-3, curvature_clip=[1d-6, 1d6]), 'the paper''s method')
        end do
        call solves(rnbpg_settings_new(settings, tight, method=RNBPG_METHOD_RBCD_LS, &
            blocks=[0, 1, 0], probabilities=[3d0, 1d0]), 'given blocks')
        call solves(rnbpg_settings_new(settings, tight, method=RNBPG_METHOD_AUTO, seed=3, &
            gram_limit=0_c_int64_t), 'auto')
    end subroutine

    subroutine early_stops()
        integer, parameter :: rbcd = RNBPG_METHOD_RBCD
        real(c_double), target :: notes(3)
        real(c_double) :: path(3, 2)
        type(rnbpg_report) :: reports(2)
        procedure(rnbpg_progress_fn), pointer :: progress
        call stops(rnbpg_settings_new(settings, method=rbcd, max_epochs=1), &
            [RNBPG_STATUS_MAX_EPOCHS])
        call stops(rnbpg_settings_new(settings, method=rbcd, time_limit=0d0), &
            [RNBPG_STATUS_TIME_LIMIT])
        call stops(rnbpg_settings_new(settings, method=rbcd, target_objective=0.1d0), &
            [RNBPG_STATUS_TARGET_REACHED])
        ! Whether rounding leaves a gap is not for a program to know.
        call stops(rnbpg_settings_new(settings, 0d0), &
            [RNBPG_STATUS_STALLED, RNBPG_STATUS_CONVERGED])

        notes = [1, 0, 0]
        progress => watch
        call ok(rnbpg_settings_new(settings, method=rbcd))
        call ok(rnbpg_solver_new(solver, dense, binary, slow, settings))
        call ok(rnbpg_solver_set_progress(solver=solver, progress=progress, context=c_loc(notes)))
        call ok(rnbpg_solve_path(solver, [1d-4, 1d-5], path, reports))
        call expect(all(reports%status == [RNBPG_STATUS_CANCELLED, RNBPG_STATUS_NOT_SOLVED]), &
            'cancel')
        call expect(notes(2) > 0 .and. notes(2) < 0.7d0, 'the running objective')
        call ok(rnbpg_free(solver=solver))
        call ok(rnbpg_free(settings))
    end subroutine

    subroutine many_solves()
        real(c_double), parameter :: ones(4) = 1
        real(c_double) :: grid(3), path(3, 3), dual(4)
        type(rnbpg_report) :: reports(3)
        call ok(rnbpg_solver_new(solver=solver, matrix=dense, b=y, model=lasso, settings=usual, &
            weights=ones, offset=ones))
        call ok(rnbpg_solver_grid(solver=solver, last_ratio=0.25d0, strengths=grid))
        call ok(rnbpg_solve_path(solver=solver, strengths=grid, x=path, reports=reports))
        call near([grid, path(:, 3), reports(3)%intercept], [4d0, 2d0, 1d0, answer, 19d0], 'a path')
        call ok(rnbpg_solver_set_target(solver=solver, b=-y))
        call strength_gives(RNBPG_LAMBDA, 12d0, [-1d0, 0d0, 0d0])
        call strength_gives(RNBPG_ALPHA, 2d0, [-2d0, 0d0, 0d0])
        call strength_gives(RNBPG_LAMBDA_RATIO, 0.25d0, -answer)
        call ok(rnbpg_free(solver))

        ! With no epoch to take, the answer is the start.
        call ok(rnbpg_settings_new(settings, method=RNBPG_METHOD_RBCD, max_epochs=0))
        call ok(rnbpg_model_new(model, RNBPG_LOSS_HINGE, RNBPG_PENALTY_L2, 16d0))
        call ok(rnbpg_solver_new(solver, dense, binary, model, settings))
        call ok(rnbpg_solver_set_start(solver=solver, x=[0.25d0, 0d0, 0d0], intercept=0d0, &
            dual=ones))
        call ok(rnbpg_solve(solver, x, report))
        call ok(rnbpg_solver_dual(solver=solver, dual=dual))
        call near([x, dual], [0.25d0, 0d0, 0d0, ones], 'a start')
        call ok(rnbpg_free(solver))
        call ok(rnbpg_free(model))
        call ok(rnbpg_free(settings))
    end subroutine

    subroutine strength_gives(spelling, value, expected)
        integer, intent(in) :: spelling
        real(c_double), intent(in) :: value, expected(3)
        call ok(rnbpg_solver_set_strength(solver=solver, spelling=spelling, value=value))
        call ok(rnbpg_solve(solver=solver, x=x, report=report))
        call near(x, expected, 'another strength')
    end subroutine

    subroutine own_problem()
        real(c_double), target :: difference(3), strengths(3), notes(3)
        type(rnbpg_smooth) :: smooth
        type(rnbpg_penalty) :: own
        procedure(rnbpg_reset_fn), pointer :: own_reset
        procedure(rnbpg_gradient_fn), pointer :: own_gradient
        procedure(rnbpg_trial_fn), pointer :: own_trial
        procedure(rnbpg_accept_fn), pointer :: own_accept
        procedure(rnbpg_lipschitz_fn), pointer :: own_lipschitz
        procedure(rnbpg_value_fn), pointer :: own_value
        procedure(rnbpg_prox_fn), pointer :: own_prox
        procedure(rnbpg_change_fn), pointer :: own_change
        own_reset => reset
        own_gradient => slopes
        own_trial => trial
        own_accept => move
        own_lipschitz => lipschitz
        own_value => absolute
        own_prox => shrink
        own_change => change
        strengths = [4, 1, 0]
        notes = 0
        x = 0
        call ok(rnbpg_smooth_new(smooth=smooth, dimension=3, reset=own_reset, &
            gradient=own_gradient, trial=own_trial, accept=own_accept, lipschitz=own_lipschitz, &
            context=c_loc(difference)))
        call ok(rnbpg_penalty_new(penalty=own, value=own_value, prox=own_prox, change=own_change, &
            groups=[0, 0, 1], context=c_loc(strengths)))
        call ok(rnbpg_minimize(smooth=smooth, penalty=own, x=x, report=report, settings=usual, &
            progress=watch, context=c_loc(notes)))
        call near(x, [3d0, -1d0, 0.25d0], 'an own function')
        call expect(report%criterion == RNBPG_CRITERION_STATIONARITY, 'its criterion')

        strengths(1) = 2
        call ok(rnbpg_solver_new(solver, dense, y, lasso, usual))
        call ok(rnbpg_solve_with_penalty(solver=solver, penalty=own, x=x, report=report))
        call near(x, [3.5d0, -1.5d0, 0.25d0], 'an own penalty')
        call ok(rnbpg_free(solver))
        call ok(rnbpg_free(penalty=own))
        call ok(rnbpg_free(smooth=smooth))
    end subroutine

    subroutine profiles()
        real(c_double), target :: notes(3)
        integer(c_int64_t) :: block_size, threads
        character(4096) :: stored
        type(rnbpg_profile) :: profile
        procedure(rnbpg_tune_fn), pointer :: progress
        progress => note_share
        notes = -1
        call ok(rnbpg_settings_new(settings, tight, method=RNBPG_METHOD_RBCD))
        call ok(rnbpg_tune(profile=profile, matrix=dense, b=y, model=lasso, settings=settings, &
            weights=y, offset=binary, progress=progress, context=c_loc(notes)))
        call expect(notes(1) >= 0 .and. notes(1) <= 1, 'the share of a sweep')
        call ok(rnbpg_profile_save(profile=profile, path='made.json'))
        call ok(rnbpg_free(profile=profile))
        call ok(rnbpg_profile_load(profile=profile, path='made.json'))
        call solves(rnbpg_profile_apply(profile=profile, matrix=dense, model=lasso, &
            settings=settings), 'a profile')
        call ok(rnbpg_free(profile))

        call get_command_argument(1, stored)
        call ok(rnbpg_profile_load(profile, trim(stored)))
        call ok(rnbpg_profile_choice(profile=profile, block_size=block_size, threads=threads))
        call expect(block_size == 3 .and. threads == 1, 'the stored profile')
        call expect(rnbpg_profile_apply(profile, dense, lasso, usual) == RNBPG_ERROR_UNTUNED, &
            'a profile of another shape')
        call ok(rnbpg_free(profile))
    end subroutine

    subroutine errors()
        type(rnbpg_matrix) :: unmade
        type(rnbpg_profile) :: profile
        call expect(rnbpg_fit(unmade, y, lasso, x, report) == RNBPG_ERROR_POINTER, 'no matrix')
        call expect(rnbpg_fit(a, y(:3), lasso, x, report) == RNBPG_ERROR_SIZE, 'a short target')
        call expect(rnbpg_fit(a, 0 * y, slow, x, report) == RNBPG_ERROR_TARGET, 'one class')
        call expect(rnbpg_model_new(model, -1, l1) == RNBPG_ERROR_SETTING, 'no such loss')
        call expect(rnbpg_profile_load(profile, 'absent.json') == RNBPG_ERROR_FILE, 'no file')
        call expect(len(rnbpg_last_error()) > 0, 'a message')
        call expect(rnbpg_settings_set_communicator(usual, 0, RNBPG_SPLIT_ROWS) == &
            RNBPG_ERROR_UNSUPPORTED, 'MPI is not running')
        ! The C program has the library return or take these.
        call expect(all([RNBPG_ERROR_NOT_FINITE, RNBPG_ERROR_MATRIX, RNBPG_ERROR_BUSY, &
            RNBPG_ERROR_INTERNAL, RNBPG_F64, RNBPG_F32, RNBPG_I32, RNBPG_I64] == &
            [3, 5, 8, 10, 201, 202, 203, 204]), 'the other constants')
    end subroutine

end program
