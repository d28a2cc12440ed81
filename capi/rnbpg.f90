! rnbpg for Fortran 2008 and later. Compile this file with your program, and link the library.
!
! The functions are those of rnbpg.h, which describes them. Here a new handle comes first, arrays
! know their own sizes, and models and settings take keywords. Each returns RNBPG_OK or an error,
! whose cause rnbpg_last_error() gives.
module rnbpg
    use, intrinsic :: iso_c_binding
    implicit none
    private

    public :: rnbpg_version, rnbpg_last_error, rnbpg_free, rnbpg_fit, rnbpg_thread_limit_text
    public :: rnbpg_matrix_dense, rnbpg_matrix_sparse, rnbpg_matrix_scores
    public :: rnbpg_model_new, rnbpg_settings_new, rnbpg_solver_new
    public :: rnbpg_solver_set_strength, rnbpg_solver_set_target, rnbpg_solver_set_start
    public :: rnbpg_solver_set_progress, rnbpg_solve, rnbpg_solver_dual
    public :: rnbpg_solver_new_targets, rnbpg_solver_new_survival, rnbpg_solver_outputs
    public :: rnbpg_solver_intercepts, rnbpg_solver_survival
    public :: rnbpg_solver_grid, rnbpg_solve_path
    public :: rnbpg_smooth_new, rnbpg_penalty_new, rnbpg_solve_with_penalty, rnbpg_minimize
    public :: rnbpg_operator_new, rnbpg_product_fn, rnbpg_fit_operator, rnbpg_solver_from_gram
    public :: rnbpg_tune, rnbpg_tune_fn, rnbpg_profile_choice, rnbpg_profile_apply
    public :: rnbpg_profile_save, rnbpg_profile_load
    public :: rnbpg_settings_set_communicator, rnbpg_withdraw
    public :: rnbpg_progress_fn, rnbpg_reset_fn, rnbpg_gradient_fn, rnbpg_trial_fn, rnbpg_accept_fn
    public :: rnbpg_lipschitz_fn, rnbpg_value_fn, rnbpg_prox_fn, rnbpg_change_fn

    integer(c_int), parameter, public :: RNBPG_OK = 0, RNBPG_ERROR_POINTER = 1, &
        RNBPG_ERROR_SIZE = 2, RNBPG_ERROR_NOT_FINITE = 3, RNBPG_ERROR_SETTING = 4, &
        RNBPG_ERROR_MATRIX = 5, RNBPG_ERROR_TARGET = 6, RNBPG_ERROR_UNSUPPORTED = 7, &
        RNBPG_ERROR_BUSY = 8, RNBPG_ERROR_FILE = 9, RNBPG_ERROR_INTERNAL = 10, &
        RNBPG_ERROR_UNTUNED = 11, RNBPG_ERROR_RANK = 12, RNBPG_ERROR_MEMORY = 13, &
        RNBPG_ERROR_MPI = 14, RNBPG_ERROR_OPERATOR = 15
    integer(c_int), parameter, public :: RNBPG_BY_COLUMNS = 101, RNBPG_BY_ROWS = 102
    integer(c_int), parameter, public :: RNBPG_F64 = 201, RNBPG_F32 = 202, RNBPG_I32 = 203, &
        RNBPG_I64 = 204
    integer(c_int), parameter, public :: RNBPG_LOSS_SQUARED = 301, RNBPG_LOSS_LOGISTIC = 302, &
        RNBPG_LOSS_HUBER = 303, RNBPG_LOSS_POISSON = 304, RNBPG_LOSS_HINGE = 305, &
        RNBPG_LOSS_SMOOTHED_HINGE = 306, RNBPG_LOSS_SQUARED_HINGE = 307, RNBPG_LOSS_CAUCHY = 308
    integer(c_int), parameter, public :: RNBPG_LOSS_MULTINOMIAL = 309, RNBPG_LOSS_COX = 310, &
        RNBPG_LOSS_COX_BRESLOW = 311, RNBPG_LOSS_GAMMA = 312, RNBPG_LOSS_TWEEDIE = 313, &
        RNBPG_LOSS_QUANTILE = 314, RNBPG_LOSS_EPSILON_INSENSITIVE = 315, &
        RNBPG_LOSS_SQUARED_EPSILON_INSENSITIVE = 316
    integer(c_int), parameter, public :: RNBPG_PENALTY_L1 = 401, RNBPG_PENALTY_L2 = 402, &
        RNBPG_PENALTY_ELASTIC_NET = 403, RNBPG_PENALTY_GROUP = 404, &
        RNBPG_PENALTY_SPARSE_GROUP = 405, RNBPG_PENALTY_MCP = 406, RNBPG_PENALTY_SCAD = 407, &
        RNBPG_PENALTY_L0 = 408, RNBPG_PENALTY_GROUP_ELASTIC_NET = 409
    integer(c_int), parameter, public :: RNBPG_LAMBDA = 501, RNBPG_ALPHA = 502, &
        RNBPG_LAMBDA_RATIO = 503
    integer(c_int), parameter, public :: RNBPG_METHOD_AUTO = 601, RNBPG_METHOD_RNBPG = 602, &
        RNBPG_METHOD_RBCD = 603, RNBPG_METHOD_RBCD_LS = 604
    integer(c_int), parameter, public :: RNBPG_SAMPLING_UNIFORM = 701, &
        RNBPG_SAMPLING_LIPSCHITZ = 702, RNBPG_SAMPLING_PERMUTATION = 703
    integer(c_int), parameter, public :: RNBPG_CURVATURE_ALONG_STEP = 801, &
        RNBPG_CURVATURE_PREVIOUS_STEP = 802, RNBPG_CURVATURE_LIPSCHITZ = 803, &
        RNBPG_CURVATURE_HALF_OF_LAST = 804
    integer(c_int), parameter, public :: RNBPG_STATUS_NOT_SOLVED = 0, &
        RNBPG_STATUS_CONVERGED = 901, RNBPG_STATUS_STALLED = 902, RNBPG_STATUS_MAX_EPOCHS = 903, &
        RNBPG_STATUS_TIME_LIMIT = 904, RNBPG_STATUS_CANCELLED = 905, &
        RNBPG_STATUS_TARGET_REACHED = 906, RNBPG_STATUS_NO_MINIMUM = 907
    integer(c_int), parameter, public :: RNBPG_CRITERION_GAP = 1001, &
        RNBPG_CRITERION_STATIONARITY = 1002
    integer(c_int), parameter, public :: RNBPG_THREADS_ARGUMENT = 1501, &
        RNBPG_THREADS_RNBPG_NUM_THREADS = 1502, RNBPG_THREADS_OMP_NUM_THREADS = 1503, &
        RNBPG_THREADS_SLURM_CPUS_PER_TASK = 1504, RNBPG_THREADS_CORES = 1505, &
        RNBPG_THREADS_CPUSET = 1506, RNBPG_THREADS_CGROUP = 1507, RNBPG_THREADS_PROBLEM = 1508, &
        RNBPG_THREADS_OPENMP_REGION = 1509, RNBPG_THREADS_MPI_BINDING = 1510, &
        RNBPG_THREADS_MPI_THREAD_LEVEL = 1511, RNBPG_THREADS_RANKS = 1512, &
        RNBPG_THREADS_PROFILE = 1513
    integer(c_int), parameter, public :: RNBPG_BACKEND_AUTO = 1601, RNBPG_BACKEND_NATIVE = 1602, &
        RNBPG_BACKEND_FAER = 1603, RNBPG_BACKEND_BLAS = 1604
    integer(c_int), parameter, public :: RNBPG_SPLIT_ROWS = 1101, RNBPG_SPLIT_COLUMNS = 1102

    integer, parameter :: long = c_int64_t

    type, public :: rnbpg_matrix
        type(c_ptr) :: handle = c_null_ptr
    end type
    type, public :: rnbpg_model
        type(c_ptr) :: handle = c_null_ptr
    end type
    type, public :: rnbpg_settings
        type(c_ptr) :: handle = c_null_ptr
    end type
    type, public :: rnbpg_solver
        type(c_ptr) :: handle = c_null_ptr
    end type
    type, public :: rnbpg_operator
        type(c_ptr) :: handle = c_null_ptr
    end type
    type, public :: rnbpg_smooth
        type(c_ptr) :: handle = c_null_ptr
    end type
    type, public :: rnbpg_penalty
        type(c_ptr) :: handle = c_null_ptr
    end type
    type, public :: rnbpg_profile
        type(c_ptr) :: handle = c_null_ptr
    end type

    type, bind(c), public :: rnbpg_report
        integer(c_int) :: status, criterion
        real(c_double) :: objective, gap, stationarity, intercept, strength, epochs, seconds
        integer(c_int64_t) :: nonzeros, iterations, block_size, threads, thread_limit
    end type

    type, bind(c), public :: rnbpg_progress
        integer(c_int64_t) :: position, iterations
        real(c_double) :: epochs, seconds, objective, gap
    end type

    ! Where a vector lies: `bytes` is from its first element to its last, whose value is `last`.
    type :: loan
        type(c_ptr) :: start = c_null_ptr
        integer(c_int) :: kind = RNBPG_F64
        integer(long) :: length = 0, bytes = 0, last = 0
    end type

    ! The callbacks. Positions, groups and the coordinates in a block count from 0, as in C.
    abstract interface
        integer(c_int) function rnbpg_progress_fn(context, progress) bind(c)
            import
            type(c_ptr), value :: context
            type(rnbpg_progress), intent(in) :: progress
        end function
        integer(c_int) function rnbpg_tune_fn(context, done) bind(c)
            import
            type(c_ptr), value :: context
            real(c_double), value :: done
        end function
        integer(c_int) function rnbpg_product_fn(context, n, vector, m, product) bind(c)
            import
            type(c_ptr), value :: context
            integer(c_int64_t), value :: n, m
            real(c_double), intent(in) :: vector(n)
            real(c_double), intent(inout) :: product(m)
        end function
        real(c_double) function rnbpg_reset_fn(context, n, x) bind(c)
            import
            type(c_ptr), value :: context
            integer(c_int64_t), value :: n
            real(c_double), intent(in) :: x(n)
        end function
        subroutine rnbpg_gradient_fn(context, n, block, gradient) bind(c)
            import
            type(c_ptr), value :: context
            integer(c_int64_t), value :: n
            integer(c_int64_t), intent(in) :: block(n)
            real(c_double), intent(out) :: gradient(n)
        end subroutine
        real(c_double) function rnbpg_trial_fn(context, n, block, gradient, step) bind(c)
            import
            type(c_ptr), value :: context
            integer(c_int64_t), value :: n
            integer(c_int64_t), intent(in) :: block(n)
            real(c_double), intent(in) :: gradient(n), step(n)
        end function
        subroutine rnbpg_accept_fn(context, n, block, step) bind(c)
            import
            type(c_ptr), value :: context
            integer(c_int64_t), value :: n
            integer(c_int64_t), intent(in) :: block(n)
            real(c_double), intent(in) :: step(n)
        end subroutine
        real(c_double) function rnbpg_lipschitz_fn(context, n, block) bind(c)
            import
            type(c_ptr), value :: context
            integer(c_int64_t), value :: n
            integer(c_int64_t), intent(in) :: block(n)
        end function
        real(c_double) function rnbpg_value_fn(context, group, n, x) bind(c)
            import
            type(c_ptr), value :: context
            integer(c_int64_t), value :: group, n
            real(c_double), intent(in) :: x(n)
        end function
        subroutine rnbpg_prox_fn(context, group, curvature, n, point) bind(c)
            import
            type(c_ptr), value :: context
            integer(c_int64_t), value :: group, n
            real(c_double), value :: curvature
            real(c_double), intent(inout) :: point(n)
        end subroutine
        real(c_double) function rnbpg_change_fn(context, group, n, from, to) bind(c)
            import
            type(c_ptr), value :: context
            integer(c_int64_t), value :: group, n
            real(c_double), intent(in) :: from(n), to(n)
        end function
    end interface

    ! A matrix's arrays are dummy pointers, so the compiler refuses one that is not a `target`, and
    ! never passes a temporary copy that would be gone before the solve.
    interface rnbpg_matrix_dense
        module procedure dense_f64, dense_f32
    end interface
    interface rnbpg_matrix_sparse
        module procedure sparse_f64_32_32, sparse_f64_64_32, sparse_f64_64_64
        module procedure sparse_f32_32_32, sparse_f32_64_32, sparse_f32_64_64
    end interface
    ! One solve, on a matrix or on any array. A section that cannot be borrowed is copied.
    interface rnbpg_fit
        module procedure fit, fit_f64, fit_f32
    end interface
    interface rnbpg_free
        module procedure free_matrix, free_model, free_settings, free_solver
        module procedure free_smooth, free_penalty, free_profile, free_operator
    end interface
    interface lent
        module procedure lent_f64, lent_f32, lent_i32, lent_i64
    end interface

    ! The library itself. Each interface is written out: through a shared abstract one, gfortran 12
    ! passes `value` arguments by reference in some calls.
    interface
        type(c_ptr) function c_version() bind(c, name="rnbpg_version")
            import
        end function
        type(c_ptr) function c_last_error() bind(c, name="rnbpg_last_error")
            import
        end function
        type(c_ptr) function c_thread_limit_text(limit) bind(c, name="rnbpg_thread_limit_text")
            import
            integer(c_int64_t), value :: limit
        end function
        integer(c_size_t) function c_strlen(string) bind(c, name="strlen")
            import
            type(c_ptr), value :: string
        end function
        integer(c_int) function c_set_error(code, message) bind(c, name="rnbpg_set_error")
            import
            integer(c_int), value :: code
            character(kind=c_char), intent(in) :: message(*)
        end function
        integer(c_int) function c_matrix_dense(order, rows, cols, kind, values, stride, matrix) &
                bind(c, name="rnbpg_matrix_dense")
            import
            integer(c_int), value :: order, kind
            integer(c_int64_t), value :: rows, cols, stride
            type(c_ptr), value :: values
            type(c_ptr), intent(out) :: matrix
        end function
        integer(c_int) function c_matrix_sparse(order, rows, cols, entries, base, offset_type, &
                offsets, index_type, indices, value_type, values, matrix) &
                bind(c, name="rnbpg_matrix_sparse")
            import
            integer(c_int), value :: order, base, offset_type, index_type, value_type
            integer(c_int64_t), value :: rows, cols, entries
            type(c_ptr), value :: offsets, indices, values
            type(c_ptr), intent(out) :: matrix
        end function
        integer(c_int) function c_matrix_scores(matrix, cols, x, intercept, rows, scores) &
                bind(c, name="rnbpg_matrix_scores")
            import
            type(c_ptr), value :: matrix
            integer(c_int64_t), value :: cols, rows
            real(c_double), intent(in) :: x(*)
            real(c_double), value :: intercept
            real(c_double), intent(inout) :: scores(*)
        end function
        integer(c_int) function c_model_new(loss, penalty, model) bind(c, name="rnbpg_model_new")
            import
            integer(c_int), value :: loss, penalty
            type(c_ptr), intent(out) :: model
        end function
        integer(c_int) function c_model_set_bounds(model, count, lower, upper) &
                bind(c, name="rnbpg_model_set_bounds")
            import
            type(c_ptr), value :: model
            integer(c_int64_t), value :: count
            real(c_double), intent(in) :: lower(*), upper(*)
        end function
        integer(c_int) function c_settings_new(settings) bind(c, name="rnbpg_settings_new")
            import
            type(c_ptr), intent(out) :: settings
        end function
        integer(c_int) function c_settings_set_curvature_clip(settings, lowest, highest) &
                bind(c, name="rnbpg_settings_set_curvature_clip")
            import
            type(c_ptr), value :: settings
            real(c_double), value :: lowest, highest
        end function
        integer(c_int) function c_set_communicator(settings, communicator, split) &
                bind(c, name="rnbpg_settings_set_communicator")
            import
            type(c_ptr), value :: settings
            integer(c_int), value :: communicator, split
        end function
        integer(c_int) function c_withdraw(settings, code) bind(c, name="rnbpg_withdraw")
            import
            type(c_ptr), value :: settings
            integer(c_int), value :: code
        end function
        integer(c_int) function c_solver_new(matrix, rows, b, weights, offset, model, settings, &
                solver) bind(c, name="rnbpg_solver_new")
            import
            type(c_ptr), value :: matrix, weights, offset, model, settings
            integer(c_int64_t), value :: rows
            real(c_double), intent(in) :: b(*)
            type(c_ptr), intent(out) :: solver
        end function
        integer(c_int) function c_solver_new_targets(matrix, rows, count, b, weights, model, &
                settings, solver) bind(c, name="rnbpg_solver_new_targets")
            import
            type(c_ptr), value :: matrix, weights, model, settings
            integer(c_int64_t), value :: rows, count
            real(c_double), intent(in) :: b(*)
            type(c_ptr), intent(out) :: solver
        end function
        integer(c_int) function c_solver_new_survival(matrix, rows, times, events, strata, &
                weights, offset, model, settings, solver) bind(c, name="rnbpg_solver_new_survival")
            import
            type(c_ptr), value :: matrix, weights, offset, model, settings
            integer(c_int64_t), value :: rows
            real(c_double), intent(in) :: times(*), events(*)
            integer(c_int64_t), intent(in) :: strata(*)
            type(c_ptr), intent(out) :: solver
        end function
        integer(c_int) function c_solver_outputs(solver, count) bind(c, name="rnbpg_solver_outputs")
            import
            type(c_ptr), value :: solver
            integer(c_int64_t), intent(inout) :: count
        end function
        integer(c_int) function c_solver_intercepts(solver, count, intercepts) &
                bind(c, name="rnbpg_solver_intercepts")
            import
            type(c_ptr), value :: solver
            integer(c_int64_t), value :: count
            real(c_double), intent(inout) :: intercepts(*)
        end function
        integer(c_int) function c_solver_survival(solver, stratum, score, count, times, curve) &
                bind(c, name="rnbpg_solver_survival")
            import
            type(c_ptr), value :: solver
            integer(c_int64_t), value :: stratum, count
            real(c_double), value :: score
            real(c_double), intent(in) :: times(*)
            real(c_double), intent(inout) :: curve(*)
        end function
        integer(c_int) function c_solver_set_start(solver, cols, x, intercept, rows, dual) &
                bind(c, name="rnbpg_solver_set_start")
            import
            type(c_ptr), value :: solver, dual
            integer(c_int64_t), value :: cols, rows
            real(c_double), intent(in) :: x(*)
            real(c_double), value :: intercept
        end function
        integer(c_int) function c_solver_set_progress(solver, progress, context) &
                bind(c, name="rnbpg_solver_set_progress")
            import
            type(c_ptr), value :: solver, context
            type(c_funptr), value :: progress
        end function
        integer(c_int) function c_solve(solver, cols, x, report, report_size) &
                bind(c, name="rnbpg_solve")
            import
            type(c_ptr), value :: solver
            integer(c_int64_t), value :: cols
            real(c_double), intent(inout) :: x(*)
            type(rnbpg_report), intent(inout) :: report
            integer(c_size_t), value :: report_size
        end function
        integer(c_int) function c_solve_with_penalty(solver, penalty, cols, x, report, &
                report_size) bind(c, name="rnbpg_solve_with_penalty")
            import
            type(c_ptr), value :: solver, penalty
            integer(c_int64_t), value :: cols
            real(c_double), intent(inout) :: x(*)
            type(rnbpg_report), intent(inout) :: report
            integer(c_size_t), value :: report_size
        end function
        integer(c_int) function c_solver_grid(solver, last_ratio, count, strengths) &
                bind(c, name="rnbpg_solver_grid")
            import
            type(c_ptr), value :: solver
            real(c_double), value :: last_ratio
            integer(c_int64_t), value :: count
            real(c_double), intent(inout) :: strengths(*)
        end function
        integer(c_int) function c_solve_path(solver, count, strengths, cols, x, reports, &
                report_size) bind(c, name="rnbpg_solve_path")
            import
            type(c_ptr), value :: solver
            integer(c_int64_t), value :: count, cols
            real(c_double), intent(in) :: strengths(*)
            real(c_double), intent(inout) :: x(*)
            type(rnbpg_report), intent(inout) :: reports(*)
            integer(c_size_t), value :: report_size
        end function
        integer(c_int) function c_solver_dual(solver, rows, dual) bind(c, name="rnbpg_solver_dual")
            import
            type(c_ptr), value :: solver
            integer(c_int64_t), value :: rows
            real(c_double), intent(inout) :: dual(*)
        end function
        integer(c_int) function c_smooth_new(dimension, reset, gradient, trial, accept, &
                lipschitz, context, smooth) bind(c, name="rnbpg_smooth_new")
            import
            integer(c_int64_t), value :: dimension
            type(c_funptr), value :: reset, gradient, trial, accept, lipschitz
            type(c_ptr), value :: context
            type(c_ptr), intent(out) :: smooth
        end function
        integer(c_int) function c_penalty_new(value, prox, change, context, penalty) &
                bind(c, name="rnbpg_penalty_new")
            import
            type(c_funptr), value :: value, prox, change
            type(c_ptr), value :: context
            type(c_ptr), intent(out) :: penalty
        end function
        integer(c_int) function c_minimize(smooth, penalty, settings, progress, context, &
                dimension, x, report, report_size) bind(c, name="rnbpg_minimize")
            import
            type(c_ptr), value :: smooth, penalty, settings, context
            type(c_funptr), value :: progress
            integer(c_int64_t), value :: dimension
            real(c_double), intent(inout) :: x(*)
            type(rnbpg_report), intent(inout) :: report
            integer(c_size_t), value :: report_size
        end function
        integer(c_int) function c_matrix_free(handle) bind(c, name="rnbpg_matrix_free")
            import
            type(c_ptr), value :: handle
        end function
        integer(c_int) function c_model_free(handle) bind(c, name="rnbpg_model_free")
            import
            type(c_ptr), value :: handle
        end function
        integer(c_int) function c_settings_free(handle) bind(c, name="rnbpg_settings_free")
            import
            type(c_ptr), value :: handle
        end function
        integer(c_int) function c_solver_free(handle) bind(c, name="rnbpg_solver_free")
            import
            type(c_ptr), value :: handle
        end function
        integer(c_int) function c_smooth_free(handle) bind(c, name="rnbpg_smooth_free")
            import
            type(c_ptr), value :: handle
        end function
        integer(c_int) function c_penalty_free(handle) bind(c, name="rnbpg_penalty_free")
            import
            type(c_ptr), value :: handle
        end function
        integer(c_int) function c_profile_free(handle) bind(c, name="rnbpg_profile_free")
            import
            type(c_ptr), value :: handle
        end function
        integer(c_int) function c_set_intercept(handle, value) &
                bind(c, name="rnbpg_model_set_intercept")
            import
            type(c_ptr), value :: handle
            integer(c_int), value :: value
        end function
        integer(c_int) function c_set_standardize(handle, value) &
                bind(c, name="rnbpg_model_set_standardize")
            import
            type(c_ptr), value :: handle
            integer(c_int), value :: value
        end function
        integer(c_int) function c_set_positive(handle, value) &
                bind(c, name="rnbpg_model_set_positive")
            import
            type(c_ptr), value :: handle
            integer(c_int), value :: value
        end function
        integer(c_int) function c_set_backend(handle, value) &
                bind(c, name="rnbpg_settings_set_backend")
            import
            type(c_ptr), value :: handle
            integer(c_int), value :: value
        end function
        integer(c_int) function c_set_method(handle, value) &
                bind(c, name="rnbpg_settings_set_method")
            import
            type(c_ptr), value :: handle
            integer(c_int), value :: value
        end function
        integer(c_int) function c_set_sampling(handle, value) &
                bind(c, name="rnbpg_settings_set_sampling")
            import
            type(c_ptr), value :: handle
            integer(c_int), value :: value
        end function
        integer(c_int) function c_set_first_curvature(handle, value) &
                bind(c, name="rnbpg_settings_set_first_curvature")
            import
            type(c_ptr), value :: handle
            integer(c_int), value :: value
        end function
        integer(c_int) function c_set_threads(handle, value) &
                bind(c, name="rnbpg_settings_set_threads")
            import
            type(c_ptr), value :: handle
            integer(c_int64_t), value :: value
        end function
        integer(c_int) function c_set_seed(handle, value) bind(c, name="rnbpg_settings_set_seed")
            import
            type(c_ptr), value :: handle
            integer(c_int64_t), value :: value
        end function
        integer(c_int) function c_set_max_epochs(handle, value) &
                bind(c, name="rnbpg_settings_set_max_epochs")
            import
            type(c_ptr), value :: handle
            integer(c_int64_t), value :: value
        end function
        integer(c_int) function c_set_block_size(handle, value) &
                bind(c, name="rnbpg_settings_set_block_size")
            import
            type(c_ptr), value :: handle
            integer(c_int64_t), value :: value
        end function
        integer(c_int) function c_set_gram_limit(handle, value) &
                bind(c, name="rnbpg_settings_set_gram_limit")
            import
            type(c_ptr), value :: handle
            integer(c_int64_t), value :: value
        end function
        integer(c_int) function c_set_memory(handle, value) &
                bind(c, name="rnbpg_settings_set_memory")
            import
            type(c_ptr), value :: handle
            integer(c_int64_t), value :: value
        end function
        integer(c_int) function c_set_loss_parameter(handle, value) &
                bind(c, name="rnbpg_model_set_loss_parameter")
            import
            type(c_ptr), value :: handle
            real(c_double), value :: value
        end function
        integer(c_int) function c_set_penalty_parameter(handle, value) &
                bind(c, name="rnbpg_model_set_penalty_parameter")
            import
            type(c_ptr), value :: handle
            real(c_double), value :: value
        end function
        integer(c_int) function c_set_tolerance(handle, value) &
                bind(c, name="rnbpg_settings_set_tolerance")
            import
            type(c_ptr), value :: handle
            real(c_double), value :: value
        end function
        integer(c_int) function c_set_time_limit(handle, value) &
                bind(c, name="rnbpg_settings_set_time_limit")
            import
            type(c_ptr), value :: handle
            real(c_double), value :: value
        end function
        integer(c_int) function c_set_target_objective(handle, value) &
                bind(c, name="rnbpg_settings_set_target_objective")
            import
            type(c_ptr), value :: handle
            real(c_double), value :: value
        end function
        integer(c_int) function c_set_growth(handle, value) &
                bind(c, name="rnbpg_settings_set_growth")
            import
            type(c_ptr), value :: handle
            real(c_double), value :: value
        end function
        integer(c_int) function c_set_sufficient_decrease(handle, value) &
                bind(c, name="rnbpg_settings_set_sufficient_decrease")
            import
            type(c_ptr), value :: handle
            real(c_double), value :: value
        end function
        integer(c_int) function c_model_set_strength(handle, spelling, value) &
                bind(c, name="rnbpg_model_set_strength")
            import
            type(c_ptr), value :: handle
            integer(c_int), value :: spelling
            real(c_double), value :: value
        end function
        integer(c_int) function c_solver_set_strength(handle, spelling, value) &
                bind(c, name="rnbpg_solver_set_strength")
            import
            type(c_ptr), value :: handle
            integer(c_int), value :: spelling
            real(c_double), value :: value
        end function
        integer(c_int) function c_set_penalty_factors(handle, count, values) &
                bind(c, name="rnbpg_model_set_penalty_factors")
            import
            type(c_ptr), value :: handle
            integer(c_int64_t), value :: count
            real(c_double), intent(in) :: values(*)
        end function
        integer(c_int) function c_set_probabilities(handle, count, values) &
                bind(c, name="rnbpg_settings_set_probabilities")
            import
            type(c_ptr), value :: handle
            integer(c_int64_t), value :: count
            real(c_double), intent(in) :: values(*)
        end function
        integer(c_int) function c_solver_set_target(handle, count, values) &
                bind(c, name="rnbpg_solver_set_target")
            import
            type(c_ptr), value :: handle
            integer(c_int64_t), value :: count
            real(c_double), intent(in) :: values(*)
        end function
        integer(c_int) function c_set_groups(handle, count, labels) &
                bind(c, name="rnbpg_model_set_groups")
            import
            type(c_ptr), value :: handle
            integer(c_int64_t), value :: count
            integer(c_int64_t), intent(in) :: labels(*)
        end function
        integer(c_int) function c_set_blocks(handle, count, labels) &
                bind(c, name="rnbpg_settings_set_blocks")
            import
            type(c_ptr), value :: handle
            integer(c_int64_t), value :: count
            integer(c_int64_t), intent(in) :: labels(*)
        end function
        integer(c_int) function c_penalty_set_groups(handle, count, labels) &
                bind(c, name="rnbpg_penalty_set_groups")
            import
            type(c_ptr), value :: handle
            integer(c_int64_t), value :: count
            integer(c_int64_t), intent(in) :: labels(*)
        end function
        integer(c_int) function c_operator_new(rows, cols, apply, adjoint, context, map) &
                bind(c, name="rnbpg_operator_new")
            import
            integer(c_int64_t), value :: rows, cols
            type(c_funptr), value :: apply, adjoint
            type(c_ptr), value :: context
            type(c_ptr), intent(out) :: map
        end function
        integer(c_int) function c_operator_free(handle) bind(c, name="rnbpg_operator_free")
            import
            type(c_ptr), value :: handle
        end function
        integer(c_int) function c_fit_operator(map, rows, b, weights, offset, model, settings, &
                progress, context, cols, x, report, report_size) bind(c, name="rnbpg_fit_operator")
            import
            type(c_ptr), value :: map, weights, offset, model, settings, context
            integer(c_int64_t), value :: rows, cols
            real(c_double), intent(in) :: b(*)
            type(c_funptr), value :: progress
            real(c_double), intent(inout) :: x(*)
            type(rnbpg_report), intent(inout) :: report
            integer(c_size_t), value :: report_size
        end function
        integer(c_int) function c_solver_from_gram(gram, cols, correlations, norm_sq, samples, &
                model, settings, solver) bind(c, name="rnbpg_solver_from_gram")
            import
            type(c_ptr), value :: gram, norm_sq, model, settings
            integer(c_int64_t), value :: cols
            real(c_double), intent(in) :: correlations(*)
            real(c_double), value :: samples
            type(c_ptr), intent(out) :: solver
        end function
        integer(c_int) function c_tune(matrix, rows, b, weights, offset, model, settings, &
                progress, context, profile) bind(c, name="rnbpg_tune")
            import
            type(c_ptr), value :: matrix, weights, offset, model, settings, context
            integer(c_int64_t), value :: rows
            real(c_double), intent(in) :: b(*)
            type(c_funptr), value :: progress
            type(c_ptr), intent(out) :: profile
        end function
        integer(c_int) function c_profile_choice(profile, block_size, threads) &
                bind(c, name="rnbpg_profile_choice")
            import
            type(c_ptr), value :: profile
            integer(c_int64_t), intent(inout) :: block_size, threads
        end function
        integer(c_int) function c_profile_apply(profile, matrix, model, settings) &
                bind(c, name="rnbpg_profile_apply")
            import
            type(c_ptr), value :: profile, matrix, model, settings
        end function
        integer(c_int) function c_profile_save(profile, path) bind(c, name="rnbpg_profile_save")
            import
            type(c_ptr), value :: profile
            character(kind=c_char), intent(in) :: path(*)
        end function
        integer(c_int) function c_profile_load(path, profile) bind(c, name="rnbpg_profile_load")
            import
            character(kind=c_char), intent(in) :: path(*)
            type(c_ptr), intent(out) :: profile
        end function
    end interface

contains

    function rnbpg_version() result(version)
        character(:), allocatable :: version
        call copy_string(c_version(), version)
    end function

    function rnbpg_last_error() result(message)
        character(:), allocatable :: message
        call copy_string(c_last_error(), message)
    end function

    function rnbpg_thread_limit_text(thread_limit) result(text)
        integer(c_int64_t), intent(in) :: thread_limit
        character(:), allocatable :: text
        call copy_string(c_thread_limit_text(thread_limit), text)
    end function

    ! Matrices

    integer function dense_f64(matrix, a) result(code)
        type(rnbpg_matrix), intent(out) :: matrix
        real(c_double), pointer, intent(in) :: a(:, :)
        type(loan) :: column, row
        if (associated(a)) then
            column%length = size(a, 1, long)
            row%length = size(a, 2, long)
            if (size(a, kind=c_int64_t) > 0) then
                column = lent(a(:, lbound(a, 2)))
                row = lent(a(lbound(a, 1), :))
            end if
        end if
        code = dense(matrix, column, row)
    end function

    integer function dense_f32(matrix, a) result(code)
        type(rnbpg_matrix), intent(out) :: matrix
        real(c_float), pointer, intent(in) :: a(:, :)
        type(loan) :: column, row
        if (associated(a)) then
            column%length = size(a, 1, long)
            row%length = size(a, 2, long)
            if (size(a, kind=c_int64_t) > 0) then
                column = lent(a(:, lbound(a, 2)))
                row = lent(a(lbound(a, 1), :))
            end if
        end if
        code = dense(matrix, column, row)
    end function

    ! Finds the order and the leading dimension from where the first column and row lie.
    integer function dense(matrix, column, row) result(code)
        type(rnbpg_matrix), intent(out) :: matrix
        type(loan), intent(in) :: column, row
        if (min(column%length, row%length) == 0) then
            code = c_matrix_dense(RNBPG_BY_COLUMNS, column%length, row%length, row%kind, &
                c_null_ptr, column%length, matrix%handle)
        else if (stride(column, 1_long) == 1 .and. stride(row, column%length) >= column%length) then
            code = c_matrix_dense(RNBPG_BY_COLUMNS, column%length, row%length, row%kind, &
                row%start, stride(row, column%length), matrix%handle)
        else if (stride(row, 1_long) == 1 .and. stride(column, row%length) >= row%length) then
            code = c_matrix_dense(RNBPG_BY_ROWS, column%length, row%length, row%kind, &
                row%start, stride(column, row%length), matrix%handle)
        else
            code = refuse(RNBPG_ERROR_MATRIX, "a section that skips rows or runs backwards " // &
                "cannot be borrowed; copy it to an array first")
        end if
    end function

    integer function sparse_f64_32_32(matrix, order, rows, cols, offsets, indices, values, base)
        type(rnbpg_matrix), intent(out) :: matrix
        integer, intent(in) :: order, rows, cols
        integer(c_int32_t), pointer, intent(in) :: offsets(:), indices(:)
        real(c_double), pointer, intent(in) :: values(:)
        integer, intent(in), optional :: base
        sparse_f64_32_32 = sparse(matrix, order, rows, cols, lent(offsets), lent(indices), &
            lent(values), base)
    end function

    integer function sparse_f64_64_32(matrix, order, rows, cols, offsets, indices, values, base)
        type(rnbpg_matrix), intent(out) :: matrix
        integer, intent(in) :: order, rows, cols
        integer(c_int64_t), pointer, intent(in) :: offsets(:)
        integer(c_int32_t), pointer, intent(in) :: indices(:)
        real(c_double), pointer, intent(in) :: values(:)
        integer, intent(in), optional :: base
        sparse_f64_64_32 = sparse(matrix, order, rows, cols, lent(offsets), lent(indices), &
            lent(values), base)
    end function

    integer function sparse_f64_64_64(matrix, order, rows, cols, offsets, indices, values, base)
        type(rnbpg_matrix), intent(out) :: matrix
        integer, intent(in) :: order, rows, cols
        integer(c_int64_t), pointer, intent(in) :: offsets(:), indices(:)
        real(c_double), pointer, intent(in) :: values(:)
        integer, intent(in), optional :: base
        sparse_f64_64_64 = sparse(matrix, order, rows, cols, lent(offsets), lent(indices), &
            lent(values), base)
    end function

    integer function sparse_f32_32_32(matrix, order, rows, cols, offsets, indices, values, base)
        type(rnbpg_matrix), intent(out) :: matrix
        integer, intent(in) :: order, rows, cols
        integer(c_int32_t), pointer, intent(in) :: offsets(:), indices(:)
        real(c_float), pointer, intent(in) :: values(:)
        integer, intent(in), optional :: base
        sparse_f32_32_32 = sparse(matrix, order, rows, cols, lent(offsets), lent(indices), &
            lent(values), base)
    end function

    integer function sparse_f32_64_32(matrix, order, rows, cols, offsets, indices, values, base)
        type(rnbpg_matrix), intent(out) :: matrix
        integer, intent(in) :: order, rows, cols
        integer(c_int64_t), pointer, intent(in) :: offsets(:)
        integer(c_int32_t), pointer, intent(in) :: indices(:)
        real(c_float), pointer, intent(in) :: values(:)
        integer, intent(in), optional :: base
        sparse_f32_64_32 = sparse(matrix, order, rows, cols, lent(offsets), lent(indices), &
            lent(values), base)
    end function

    integer function sparse_f32_64_64(matrix, order, rows, cols, offsets, indices, values, base)
        type(rnbpg_matrix), intent(out) :: matrix
        integer, intent(in) :: order, rows, cols
        integer(c_int64_t), pointer, intent(in) :: offsets(:), indices(:)
        real(c_float), pointer, intent(in) :: values(:)
        integer, intent(in), optional :: base
        sparse_f32_64_64 = sparse(matrix, order, rows, cols, lent(offsets), lent(indices), &
            lent(values), base)
    end function

    integer function sparse(matrix, order, rows, cols, offsets, indices, values, base) result(code)
        type(rnbpg_matrix), intent(out) :: matrix
        integer, intent(in) :: order, rows, cols
        type(loan), intent(in) :: offsets, indices, values
        integer, intent(in), optional :: base
        integer(c_int) :: first
        integer(long) :: entries
        first = 1
        if (present(base)) first = base
        ! Indices and values may have room to spare.
        entries = max(0_long, min(offsets%last - first, indices%length, values%length))
        if (offsets%length - 1 /= merge(rows, cols, order == RNBPG_BY_ROWS)) then
            code = refuse(RNBPG_ERROR_SIZE, &
                "offsets must have one value more than there are columns (by rows: rows)")
        else if (any(stride([offsets, indices, values], 1_long) /= 1)) then
            code = refuse(RNBPG_ERROR_MATRIX, "a sparse matrix's arrays must be contiguous")
        else
            code = c_matrix_sparse(order, int(rows, long), int(cols, long), entries, first, &
                offsets%kind, offsets%start, indices%kind, indices%start, values%kind, &
                values%start, matrix%handle)
        end if
    end function

    integer function rnbpg_matrix_scores(matrix, x, intercept, scores) result(code)
        type(rnbpg_matrix), intent(in) :: matrix
        real(c_double), intent(in) :: x(:), intercept
        real(c_double), intent(inout) :: scores(:)
        code = c_matrix_scores(matrix%handle, length(x), x, intercept, length(scores), scores)
    end function

    ! Models and settings

    integer function rnbpg_model_new(model, loss, penalty, lambda, alpha, lambda_ratio, &
            loss_parameter, penalty_parameter, intercept, standardize, positive, groups, &
            penalty_factors, lower, upper) result(code)
        type(rnbpg_model), intent(out) :: model
        integer, intent(in) :: loss, penalty
        real(c_double), intent(in), optional :: lambda, alpha, lambda_ratio
        real(c_double), intent(in), optional :: loss_parameter, penalty_parameter
        logical, intent(in), optional :: intercept, standardize, positive
        integer, intent(in), optional :: groups(:)
        real(c_double), intent(in), optional :: penalty_factors(:), lower(:), upper(:)
        if (count([present(lambda), present(alpha), present(lambda_ratio)]) > 1) then
            code = refuse(RNBPG_ERROR_SETTING, "give only one of lambda, alpha and lambda_ratio")
        else if (length(lower) /= length(upper)) then
            code = refuse(RNBPG_ERROR_SIZE, "lower and upper must come together, with one size")
        else
            code = c_model_new(loss, penalty, model%handle)
        end if
        if (code == RNBPG_OK .and. present(lambda)) &
            code = c_model_set_strength(model%handle, RNBPG_LAMBDA, lambda)
        if (code == RNBPG_OK .and. present(alpha)) &
            code = c_model_set_strength(model%handle, RNBPG_ALPHA, alpha)
        if (code == RNBPG_OK .and. present(lambda_ratio)) &
            code = c_model_set_strength(model%handle, RNBPG_LAMBDA_RATIO, lambda_ratio)
        if (code == RNBPG_OK .and. present(loss_parameter)) &
            code = c_set_loss_parameter(model%handle, loss_parameter)
        if (code == RNBPG_OK .and. present(penalty_parameter)) &
            code = c_set_penalty_parameter(model%handle, penalty_parameter)
        if (code == RNBPG_OK .and. present(intercept)) &
            code = c_set_intercept(model%handle, merge(1, 0, intercept))
        if (code == RNBPG_OK .and. present(standardize)) &
            code = c_set_standardize(model%handle, merge(1, 0, standardize))
        if (code == RNBPG_OK .and. present(positive)) &
            code = c_set_positive(model%handle, merge(1, 0, positive))
        if (code == RNBPG_OK .and. present(groups)) &
            code = c_set_groups(model%handle, size(groups, kind=long), int(groups, long))
        if (code == RNBPG_OK .and. present(penalty_factors)) &
            code = c_set_penalty_factors(model%handle, length(penalty_factors), penalty_factors)
        if (code == RNBPG_OK .and. present(lower) .and. present(upper)) &
            code = c_model_set_bounds(model%handle, length(lower), lower, upper)
        if (code /= RNBPG_OK) call keep_first(code, rnbpg_free(model))
    end function

    integer function rnbpg_settings_new(settings, tolerance, threads, seed, max_epochs, &
            time_limit, target_objective, method, block_size, gram_limit, blocks, sampling, &
            probabilities, memory, growth, sufficient_decrease, first_curvature, curvature_clip, &
            backend) result(code)
        type(rnbpg_settings), intent(out) :: settings
        real(c_double), intent(in), optional :: tolerance, time_limit, target_objective, growth
        real(c_double), intent(in), optional :: sufficient_decrease, curvature_clip(2)
        real(c_double), intent(in), optional :: probabilities(:)
        integer, intent(in), optional :: threads, seed, max_epochs, method, block_size, blocks(:)
        integer, intent(in), optional :: sampling, memory, first_curvature, backend
        integer(c_int64_t), intent(in), optional :: gram_limit
        code = c_settings_new(settings%handle)
        if (code == RNBPG_OK .and. present(tolerance)) &
            code = c_set_tolerance(settings%handle, tolerance)
        if (code == RNBPG_OK .and. present(time_limit)) &
            code = c_set_time_limit(settings%handle, time_limit)
        if (code == RNBPG_OK .and. present(target_objective)) &
            code = c_set_target_objective(settings%handle, target_objective)
        if (code == RNBPG_OK .and. present(growth)) code = c_set_growth(settings%handle, growth)
        if (code == RNBPG_OK .and. present(sufficient_decrease)) &
            code = c_set_sufficient_decrease(settings%handle, sufficient_decrease)
        if (code == RNBPG_OK .and. present(method)) code = c_set_method(settings%handle, method)
        if (code == RNBPG_OK .and. present(backend)) code = c_set_backend(settings%handle, backend)
        if (code == RNBPG_OK .and. present(sampling)) &
            code = c_set_sampling(settings%handle, sampling)
        if (code == RNBPG_OK .and. present(first_curvature)) &
            code = c_set_first_curvature(settings%handle, first_curvature)
        if (code == RNBPG_OK .and. present(gram_limit)) &
            code = c_set_gram_limit(settings%handle, gram_limit)
        if (code == RNBPG_OK .and. present(threads)) &
            code = c_set_threads(settings%handle, int(threads, long))
        if (code == RNBPG_OK .and. present(seed)) &
            code = c_set_seed(settings%handle, int(seed, long))
        if (code == RNBPG_OK .and. present(max_epochs)) &
            code = c_set_max_epochs(settings%handle, int(max_epochs, long))
        if (code == RNBPG_OK .and. present(block_size)) &
            code = c_set_block_size(settings%handle, int(block_size, long))
        if (code == RNBPG_OK .and. present(memory)) &
            code = c_set_memory(settings%handle, int(memory, long))
        if (code == RNBPG_OK .and. present(blocks)) &
            code = c_set_blocks(settings%handle, size(blocks, kind=long), int(blocks, long))
        if (code == RNBPG_OK .and. present(probabilities)) &
            code = c_set_probabilities(settings%handle, length(probabilities), probabilities)
        if (code == RNBPG_OK .and. present(curvature_clip)) code = c_settings_set_curvature_clip( &
            settings%handle, curvature_clip(1), curvature_clip(2))
        if (code /= RNBPG_OK) call keep_first(code, rnbpg_free(settings))
    end function

    ! With the module mpi_f08, pass the communicator's MPI_VAL.
    integer function rnbpg_settings_set_communicator(settings, communicator, split) result(code)
        type(rnbpg_settings), intent(in) :: settings
        integer, intent(in) :: communicator, split
        code = c_set_communicator(settings%handle, communicator, split)
    end function

    integer function rnbpg_withdraw(settings, failure) result(code)
        type(rnbpg_settings), intent(in) :: settings
        integer, intent(in) :: failure
        code = c_withdraw(settings%handle, failure)
    end function

    ! Solving

    integer function fit(a, b, model, x, report, settings, weights, offset) result(code)
        type(rnbpg_matrix), intent(in) :: a
        real(c_double), intent(in) :: b(:)
        type(rnbpg_model), intent(in) :: model
        real(c_double), intent(inout) :: x(:)
        type(rnbpg_report), intent(inout) :: report
        type(rnbpg_settings), intent(in), optional :: settings
        real(c_double), intent(in), optional :: weights(:), offset(:)
        type(rnbpg_solver) :: solver
        code = rnbpg_solver_new(solver, a, b, model, settings, weights, offset)
        if (code == RNBPG_OK) code = rnbpg_solve(solver, x, report)
        call keep_first(code, rnbpg_free(solver))
    end function

    integer function fit_f64(a, b, model, x, report, settings, weights, offset) result(code)
        real(c_double), intent(in), target :: a(:, :)
        real(c_double), intent(in) :: b(:)
        type(rnbpg_model), intent(in) :: model
        real(c_double), intent(inout) :: x(:)
        type(rnbpg_report), intent(inout) :: report
        type(rnbpg_settings), intent(in), optional :: settings
        real(c_double), intent(in), optional :: weights(:), offset(:)
        real(c_double), allocatable, target :: copy(:, :)
        type(rnbpg_matrix) :: matrix
        code = rnbpg_matrix_dense(matrix, a)
        if (code == RNBPG_ERROR_MATRIX) then
            allocate (copy, source=a)
            code = rnbpg_matrix_dense(matrix, copy)
        end if
        if (code == RNBPG_OK) code = fit(matrix, b, model, x, report, settings, weights, offset)
        call keep_first(code, rnbpg_free(matrix))
    end function

    integer function fit_f32(a, b, model, x, report, settings, weights, offset) result(code)
        real(c_float), intent(in), target :: a(:, :)
        real(c_double), intent(in) :: b(:)
        type(rnbpg_model), intent(in) :: model
        real(c_double), intent(inout) :: x(:)
        type(rnbpg_report), intent(inout) :: report
        type(rnbpg_settings), intent(in), optional :: settings
        real(c_double), intent(in), optional :: weights(:), offset(:)
        real(c_float), allocatable, target :: copy(:, :)
        type(rnbpg_matrix) :: matrix
        code = rnbpg_matrix_dense(matrix, a)
        if (code == RNBPG_ERROR_MATRIX) then
            allocate (copy, source=a)
            code = rnbpg_matrix_dense(matrix, copy)
        end if
        if (code == RNBPG_OK) code = fit(matrix, b, model, x, report, settings, weights, offset)
        call keep_first(code, rnbpg_free(matrix))
    end function

    integer function rnbpg_solver_new(solver, matrix, b, model, settings, weights, offset) &
            result(code)
        type(rnbpg_solver), intent(out) :: solver
        type(rnbpg_matrix), intent(in) :: matrix
        real(c_double), intent(in) :: b(:)
        type(rnbpg_model), intent(in) :: model
        type(rnbpg_settings), intent(in), optional :: settings
        real(c_double), intent(in), optional :: weights(:), offset(:)
        real(c_double), allocatable, target :: copies(:, :)
        type(c_ptr) :: starts(2)
        code = gather(length(b), copies, starts, weights, offset)
        if (code /= RNBPG_OK) code = c_withdraw(or_default(settings), code)
        if (code == RNBPG_OK) code = c_solver_new(matrix%handle, length(b), b, starts(1), &
            starts(2), model%handle, or_default(settings), solver%handle)
    end function

    ! Each column of b is a target. A solve's x has the coefficients of each in turn.
    integer function rnbpg_solver_new_targets(solver, matrix, b, model, settings, weights) &
            result(code)
        type(rnbpg_solver), intent(out) :: solver
        type(rnbpg_matrix), intent(in) :: matrix
        real(c_double), intent(in) :: b(:, :)
        type(rnbpg_model), intent(in) :: model
        type(rnbpg_settings), intent(in), optional :: settings
        real(c_double), intent(in), optional :: weights(:)
        real(c_double), allocatable, target :: copies(:, :)
        type(c_ptr) :: starts(2)
        code = gather(size(b, 1, long), copies, starts, weights)
        if (code /= RNBPG_OK) code = c_withdraw(or_default(settings), code)
        if (code == RNBPG_OK) code = c_solver_new_targets(matrix%handle, size(b, 1, long), &
            size(b, 2, long), b, starts(1), model%handle, or_default(settings), solver%handle)
    end function

    integer function rnbpg_solver_new_survival(solver, matrix, times, events, model, settings, &
            strata, weights, offset) result(code)
        type(rnbpg_solver), intent(out) :: solver
        type(rnbpg_matrix), intent(in) :: matrix
        real(c_double), intent(in) :: times(:), events(:)
        type(rnbpg_model), intent(in) :: model
        type(rnbpg_settings), intent(in), optional :: settings
        integer, intent(in), optional :: strata(:)
        real(c_double), intent(in), optional :: weights(:), offset(:)
        real(c_double), allocatable, target :: copies(:, :)
        integer(long), allocatable :: labels(:)
        type(c_ptr) :: starts(2)
        allocate (labels(size(times)), source=0_long)
        if (present(strata)) labels = int(strata, long)
        code = gather(length(times), copies, starts, weights, offset)
        if (size(events) /= size(times) .or. size(labels) /= size(times)) &
            code = refuse(RNBPG_ERROR_SIZE, "events and strata must have the size of the times")
        if (code /= RNBPG_OK) code = c_withdraw(or_default(settings), code)
        if (code == RNBPG_OK) code = c_solver_new_survival(matrix%handle, length(times), times, &
            events, labels, starts(1), starts(2), model%handle, or_default(settings), solver%handle)
    end function

    integer function rnbpg_solver_outputs(solver, count) result(code)
        type(rnbpg_solver), intent(in) :: solver
        integer, intent(out) :: count
        integer(long) :: wide
        wide = 0
        code = c_solver_outputs(solver%handle, wide)
        count = int(wide)
    end function

    integer function rnbpg_solver_intercepts(solver, intercepts) result(code)
        type(rnbpg_solver), intent(in) :: solver
        real(c_double), intent(inout) :: intercepts(:)
        code = c_solver_intercepts(solver%handle, length(intercepts), intercepts)
    end function

    integer function rnbpg_solver_survival(solver, score, times, curve, stratum) result(code)
        type(rnbpg_solver), intent(in) :: solver
        real(c_double), intent(in) :: score, times(:)
        real(c_double), intent(inout) :: curve(:)
        integer, intent(in), optional :: stratum
        integer(long) :: label
        label = 0
        if (present(stratum)) label = stratum
        if (size(curve) /= size(times)) then
            code = refuse(RNBPG_ERROR_SIZE, "the curve must have the size of the times")
        else
            code = c_solver_survival(solver%handle, label, score, length(times), times, curve)
        end if
    end function

    integer function rnbpg_solver_set_strength(solver, spelling, value) result(code)
        type(rnbpg_solver), intent(in) :: solver
        integer, intent(in) :: spelling
        real(c_double), intent(in) :: value
        code = c_solver_set_strength(solver%handle, spelling, value)
    end function

    integer function rnbpg_solver_set_target(solver, b) result(code)
        type(rnbpg_solver), intent(in) :: solver
        real(c_double), intent(in) :: b(:)
        code = c_solver_set_target(solver%handle, length(b), b)
    end function

    integer function rnbpg_solver_set_start(solver, x, intercept, dual) result(code)
        type(rnbpg_solver), intent(in) :: solver
        real(c_double), intent(in) :: x(:), intercept
        real(c_double), intent(in), optional :: dual(:)
        real(c_double), allocatable, target :: copies(:, :)
        type(c_ptr) :: starts(2)
        code = gather(length(dual), copies, starts, dual)
        if (code == RNBPG_OK) code = c_solver_set_start(solver%handle, length(x), x, intercept, &
            length(dual), starts(1))
    end function

    integer function rnbpg_solver_set_progress(solver, progress, context) result(code)
        type(rnbpg_solver), intent(in) :: solver
        procedure(rnbpg_progress_fn), optional :: progress
        type(c_ptr), intent(in), optional :: context
        type(c_funptr) :: callback
        callback = c_null_funptr
        if (present(progress)) callback = c_funloc(progress)
        code = c_solver_set_progress(solver%handle, callback, or_null(context))
    end function

    integer function rnbpg_solve(solver, x, report) result(code)
        type(rnbpg_solver), intent(in) :: solver
        real(c_double), intent(inout) :: x(:)
        type(rnbpg_report), intent(inout) :: report
        code = c_solve(solver%handle, length(x), x, report, c_sizeof(report))
    end function

    integer function rnbpg_solver_dual(solver, dual) result(code)
        type(rnbpg_solver), intent(in) :: solver
        real(c_double), intent(inout) :: dual(:)
        code = c_solver_dual(solver%handle, length(dual), dual)
    end function

    integer function rnbpg_solver_grid(solver, last_ratio, strengths) result(code)
        type(rnbpg_solver), intent(in) :: solver
        real(c_double), intent(in) :: last_ratio
        real(c_double), intent(inout) :: strengths(:)
        code = c_solver_grid(solver%handle, last_ratio, length(strengths), strengths)
    end function

    ! x(:, k) and reports(k) belong to strengths(k).
    integer function rnbpg_solve_path(solver, strengths, x, reports) result(code)
        type(rnbpg_solver), intent(in) :: solver
        real(c_double), intent(in) :: strengths(:)
        real(c_double), intent(inout) :: x(:, :)
        type(rnbpg_report), intent(inout) :: reports(:)
        type(rnbpg_report) :: one
        if (size(x, 2) /= size(strengths) .or. size(reports) /= size(strengths)) then
            ! A call that fails, so that other MPI ranks do not wait for this one.
            code = c_solve_path(solver%handle, -1_long, strengths, 0_long, x, reports, 0_c_size_t)
            code = refuse(RNBPG_ERROR_SIZE, "each strength needs a column of x and a report")
        else
            code = c_solve_path(solver%handle, length(strengths), strengths, size(x, 1, long), x, &
                reports, c_sizeof(one))
        end if
    end function

    ! The caller's own operator or Gram matrix

    integer function rnbpg_operator_new(map, rows, cols, apply, adjoint, context) result(code)
        type(rnbpg_operator), intent(out) :: map
        integer, intent(in) :: rows, cols
        procedure(rnbpg_product_fn) :: apply, adjoint
        type(c_ptr), intent(in), optional :: context
        code = c_operator_new(int(rows, long), int(cols, long), c_funloc(apply), &
            c_funloc(adjoint), or_null(context), map%handle)
    end function

    ! x holds the start, usually zeros, and then the answer.
    integer function rnbpg_fit_operator(map, b, model, x, report, settings, weights, offset, &
            progress, context) result(code)
        type(rnbpg_operator), intent(in) :: map
        real(c_double), intent(in) :: b(:)
        real(c_double), intent(inout) :: x(:)
        real(c_double), intent(in), optional :: weights(:), offset(:)
        type(rnbpg_model), intent(in) :: model
        type(rnbpg_report), intent(inout) :: report
        type(rnbpg_settings), intent(in), optional :: settings
        procedure(rnbpg_progress_fn), optional :: progress
        type(c_ptr), intent(in), optional :: context
        type(c_funptr) :: callback
        type(c_ptr) :: starts(2)
        real(c_double), allocatable, target :: copies(:, :)
        callback = c_null_funptr
        if (present(progress)) callback = c_funloc(progress)
        code = gather(length(b), copies, starts, weights, offset)
        if (code == RNBPG_OK) code = c_fit_operator(map%handle, length(b), b, starts(1), &
            starts(2), model%handle, or_default(settings), callback, or_null(context), length(x), &
            x, report, c_sizeof(report))
    end function

    integer function rnbpg_solver_from_gram(solver, gram, correlations, model, settings, &
            target_norm_sq, samples) result(code)
        type(rnbpg_solver), intent(out) :: solver
        type(rnbpg_matrix), intent(in) :: gram
        real(c_double), intent(in) :: correlations(:)
        type(rnbpg_model), intent(in) :: model
        type(rnbpg_settings), intent(in), optional :: settings
        real(c_double), intent(in), optional, target :: target_norm_sq
        real(c_double), intent(in), optional :: samples
        type(c_ptr) :: norm_sq
        real(c_double) :: rows
        norm_sq = c_null_ptr
        if (present(target_norm_sq)) norm_sq = c_loc(target_norm_sq)
        rows = 0
        if (present(samples)) rows = samples
        code = c_solver_from_gram(gram%handle, length(correlations), correlations, norm_sq, rows, &
            model%handle, or_default(settings), solver%handle)
    end function

    ! The caller's own f and penalty

    integer function rnbpg_smooth_new(smooth, dimension, reset, gradient, trial, accept, &
            lipschitz, context) result(code)
        type(rnbpg_smooth), intent(out) :: smooth
        integer, intent(in) :: dimension
        procedure(rnbpg_reset_fn) :: reset
        procedure(rnbpg_gradient_fn) :: gradient
        procedure(rnbpg_trial_fn) :: trial
        procedure(rnbpg_accept_fn) :: accept
        procedure(rnbpg_lipschitz_fn), optional :: lipschitz
        type(c_ptr), intent(in), optional :: context
        type(c_funptr) :: callback
        callback = c_null_funptr
        if (present(lipschitz)) callback = c_funloc(lipschitz)
        code = c_smooth_new(int(dimension, long), c_funloc(reset), c_funloc(gradient), &
            c_funloc(trial), c_funloc(accept), callback, or_null(context), smooth%handle)
    end function

    integer function rnbpg_penalty_new(penalty, value, prox, change, groups, context) result(code)
        type(rnbpg_penalty), intent(out) :: penalty
        procedure(rnbpg_value_fn) :: value
        procedure(rnbpg_prox_fn) :: prox
        procedure(rnbpg_change_fn), optional :: change
        integer, intent(in), optional :: groups(:)
        type(c_ptr), intent(in), optional :: context
        type(c_funptr) :: callback
        callback = c_null_funptr
        if (present(change)) callback = c_funloc(change)
        code = c_penalty_new(c_funloc(value), c_funloc(prox), callback, or_null(context), &
            penalty%handle)
        if (code == RNBPG_OK .and. present(groups)) &
            code = c_penalty_set_groups(penalty%handle, size(groups, kind=long), int(groups, long))
        if (code /= RNBPG_OK) call keep_first(code, rnbpg_free(penalty))
    end function

    integer function rnbpg_solve_with_penalty(solver, penalty, x, report) result(code)
        type(rnbpg_solver), intent(in) :: solver
        type(rnbpg_penalty), intent(in) :: penalty
        real(c_double), intent(inout) :: x(:)
        type(rnbpg_report), intent(inout) :: report
        code = c_solve_with_penalty(solver%handle, penalty%handle, length(x), x, report, &
            c_sizeof(report))
    end function

    integer function rnbpg_minimize(smooth, penalty, x, report, settings, progress, context) &
            result(code)
        type(rnbpg_smooth), intent(in) :: smooth
        type(rnbpg_penalty), intent(in) :: penalty
        real(c_double), intent(inout) :: x(:)
        type(rnbpg_report), intent(inout) :: report
        type(rnbpg_settings), intent(in), optional :: settings
        procedure(rnbpg_progress_fn), optional :: progress
        type(c_ptr), intent(in), optional :: context
        type(c_funptr) :: callback
        callback = c_null_funptr
        if (present(progress)) callback = c_funloc(progress)
        code = c_minimize(smooth%handle, penalty%handle, or_default(settings), callback, &
            or_null(context), length(x), x, report, c_sizeof(report))
    end function

    ! Tuning ahead of time

    integer function rnbpg_tune(profile, matrix, b, model, settings, weights, offset, progress, &
            context) result(code)
        type(rnbpg_profile), intent(out) :: profile
        type(rnbpg_matrix), intent(in) :: matrix
        type(rnbpg_model), intent(in) :: model
        real(c_double), intent(in) :: b(:)
        real(c_double), intent(in), optional :: weights(:), offset(:)
        type(rnbpg_settings), intent(in), optional :: settings
        procedure(rnbpg_tune_fn), optional :: progress
        type(c_ptr), intent(in), optional :: context
        real(c_double), allocatable, target :: copies(:, :)
        type(c_ptr) :: starts(2)
        type(c_funptr) :: callback
        callback = c_null_funptr
        if (present(progress)) callback = c_funloc(progress)
        code = gather(length(b), copies, starts, weights, offset)
        if (code == RNBPG_OK) code = c_tune(matrix%handle, length(b), b, starts(1), starts(2), &
            model%handle, or_default(settings), callback, or_null(context), profile%handle)
    end function

    integer function rnbpg_profile_choice(profile, block_size, threads) result(code)
        type(rnbpg_profile), intent(in) :: profile
        integer(c_int64_t), intent(inout) :: block_size, threads
        code = c_profile_choice(profile%handle, block_size, threads)
    end function

    integer function rnbpg_profile_apply(profile, matrix, model, settings) result(code)
        type(rnbpg_profile), intent(in) :: profile
        type(rnbpg_matrix), intent(in) :: matrix
        type(rnbpg_model), intent(in) :: model
        type(rnbpg_settings), intent(inout) :: settings
        code = c_profile_apply(profile%handle, matrix%handle, model%handle, settings%handle)
    end function

    integer function rnbpg_profile_save(profile, path) result(code)
        type(rnbpg_profile), intent(in) :: profile
        character(*), intent(in) :: path
        code = c_profile_save(profile%handle, trim(path) // c_null_char)
    end function

    integer function rnbpg_profile_load(profile, path) result(code)
        type(rnbpg_profile), intent(out) :: profile
        character(*), intent(in) :: path
        code = c_profile_load(trim(path) // c_null_char, profile%handle)
    end function

    ! Freeing

    integer function free_matrix(matrix) result(code)
        type(rnbpg_matrix), intent(inout) :: matrix
        code = forget(matrix%handle, c_matrix_free(matrix%handle))
    end function

    integer function free_model(model) result(code)
        type(rnbpg_model), intent(inout) :: model
        code = forget(model%handle, c_model_free(model%handle))
    end function

    integer function free_settings(settings) result(code)
        type(rnbpg_settings), intent(inout) :: settings
        code = forget(settings%handle, c_settings_free(settings%handle))
    end function

    integer function free_solver(solver) result(code)
        type(rnbpg_solver), intent(inout) :: solver
        code = forget(solver%handle, c_solver_free(solver%handle))
    end function

    integer function free_operator(map) result(code)
        type(rnbpg_operator), intent(inout) :: map
        code = forget(map%handle, c_operator_free(map%handle))
    end function

    integer function free_smooth(smooth) result(code)
        type(rnbpg_smooth), intent(inout) :: smooth
        code = forget(smooth%handle, c_smooth_free(smooth%handle))
    end function

    integer function free_penalty(penalty) result(code)
        type(rnbpg_penalty), intent(inout) :: penalty
        code = forget(penalty%handle, c_penalty_free(penalty%handle))
    end function

    integer function free_profile(profile) result(code)
        type(rnbpg_profile), intent(inout) :: profile
        code = forget(profile%handle, c_profile_free(profile%handle))
    end function

    integer function forget(handle, outcome) result(code)
        type(c_ptr), intent(inout) :: handle
        integer(c_int), intent(in) :: outcome
        code = outcome
        if (code == RNBPG_OK) handle = c_null_ptr
    end function

    ! Between the two languages

    type(loan) function lent_f64(array) result(lent)
        real(c_double), pointer, intent(in) :: array(:)
        lent%kind = RNBPG_F64
        if (.not. associated(array)) return
        lent%length = size(array, kind=c_int64_t)
        if (lent%length == 0) return
        lent%start = c_loc(array(lbound(array, 1, c_int64_t)))
        lent%bytes = distance(lent%start, c_loc(array(ubound(array, 1, c_int64_t))))
    end function

    type(loan) function lent_f32(array) result(lent)
        real(c_float), pointer, intent(in) :: array(:)
        lent%kind = RNBPG_F32
        if (.not. associated(array)) return
        lent%length = size(array, kind=c_int64_t)
        if (lent%length == 0) return
        lent%start = c_loc(array(lbound(array, 1, c_int64_t)))
        lent%bytes = distance(lent%start, c_loc(array(ubound(array, 1, c_int64_t))))
    end function

    type(loan) function lent_i32(array) result(lent)
        integer(c_int32_t), pointer, intent(in) :: array(:)
        lent%kind = RNBPG_I32
        if (.not. associated(array)) return
        lent%length = size(array, kind=c_int64_t)
        if (lent%length == 0) return
        lent%start = c_loc(array(lbound(array, 1, c_int64_t)))
        lent%bytes = distance(lent%start, c_loc(array(ubound(array, 1, c_int64_t))))
        lent%last = array(ubound(array, 1, c_int64_t))
    end function

    type(loan) function lent_i64(array) result(lent)
        integer(c_int64_t), pointer, intent(in) :: array(:)
        lent%kind = RNBPG_I64
        if (.not. associated(array)) return
        lent%length = size(array, kind=c_int64_t)
        if (lent%length == 0) return
        lent%start = c_loc(array(lbound(array, 1, c_int64_t)))
        lent%bytes = distance(lent%start, c_loc(array(ubound(array, 1, c_int64_t))))
        lent%last = array(ubound(array, 1, c_int64_t))
    end function

    integer(long) function distance(from, to)
        type(c_ptr), intent(in) :: from, to
        distance = transfer(to, 0_c_intptr_t) - transfer(from, 0_c_intptr_t)
    end function

    ! Elements from one entry to the next, 0 if that is no whole number, or `alone` without a next.
    elemental integer(long) function stride(vector, alone)
        type(loan), intent(in) :: vector
        integer(long), intent(in) :: alone
        integer(long) :: packed
        stride = alone
        if (vector%length < 2) return
        packed = (vector%length - 1) * merge(8, 4, any(vector%kind == [RNBPG_F64, RNBPG_I64]))
        stride = merge(vector%bytes / packed, 0_long, mod(vector%bytes, packed) == 0)
    end function

    ! Copies optional vectors, which may be sections, to where C can read them. Absent is null.
    integer function gather(rows, copies, starts, first, second) result(code)
        integer(long), intent(in) :: rows
        real(c_double), allocatable, target, intent(out) :: copies(:, :)
        type(c_ptr), intent(out) :: starts(2)
        real(c_double), intent(in), optional :: first(:), second(:)
        logical :: given(2)
        given = [present(first), present(second)]
        starts = c_null_ptr
        code = RNBPG_OK
        if (any(given .and. [length(first), length(second)] /= rows)) then
            code = refuse(RNBPG_ERROR_SIZE, "weights and offset must have the target's size")
        else if (any(given)) then
            allocate (copies(max(rows, 1_long), 2))
            if (given(1)) copies(:rows, 1) = first
            if (given(2)) copies(:rows, 2) = second
            starts = merge([c_loc(copies(1, 1)), c_loc(copies(1, 2))], starts, given)
        end if
    end function

    integer(long) function length(vector)
        real(c_double), intent(in), optional :: vector(:)
        length = 0
        if (present(vector)) length = size(vector, kind=long)
    end function

    type(c_ptr) function or_null(context)
        type(c_ptr), intent(in), optional :: context
        or_null = c_null_ptr
        if (present(context)) or_null = context
    end function

    type(c_ptr) function or_default(settings)
        type(rnbpg_settings), intent(in), optional :: settings
        or_default = c_null_ptr
        if (present(settings)) or_default = settings%handle
    end function

    integer function refuse(code, message)
        integer(c_int), intent(in) :: code
        character(*), intent(in) :: message
        refuse = c_set_error(code, message // c_null_char)
    end function

    subroutine keep_first(code, later)
        integer, intent(inout) :: code
        integer, intent(in) :: later
        if (code == RNBPG_OK) code = later
    end subroutine

    subroutine copy_string(start, string)
        type(c_ptr), intent(in) :: start
        character(:), allocatable, intent(out) :: string
        character(kind=c_char), pointer :: characters(:)
        call c_f_pointer(start, characters, [c_strlen(start)])
        allocate (character(size(characters)) :: string)
        string = transfer(characters, string)
    end subroutine

end module
