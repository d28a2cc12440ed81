/*
 * rnbpg: a solver for the Lasso, linear SVMs and their relatives. Generated from src/ffi.
 *
 * - A call returns RNBPG_OK or an error, whose cause rnbpg_last_error() gives. After an error, new
 *   handles are null and other outputs are untouched.
 * - A pointer may be null only where its comment says so, and in the calls that free a handle.
 * - An array follows its length. Only a matrix's arrays are borrowed; all others are copied.
 * - Threads may share a matrix, model or settings that none of them changes.
 * - Callbacks run on the calling thread. They must return: no longjmp, and no C++ exception.
 * - Floating-point traps are off during a call. Traps and flags are then put back as they were.
 */

#ifndef RNBPG_H
#define RNBPG_H

#include <stddef.h>
#include <stdint.h>

#define RNBPG_VERSION "0.1.0"
#define RNBPG_VERSION_MAJOR 0
#define RNBPG_VERSION_MINOR 1
#define RNBPG_VERSION_PATCH 0

// Column-major if dense, CSC if sparse.
#define RNBPG_BY_COLUMNS 101

// Row-major if dense, CSR if sparse.
#define RNBPG_BY_ROWS 102

// Values of type double.
#define RNBPG_F64 201

// Values of type float.
#define RNBPG_F32 202

// Offsets or indices of 32 bits.
#define RNBPG_I32 203

// Offsets or indices of 64 bits.
#define RNBPG_I64 204

// (z - y)^2 / 2, for the score z and the target y.
#define RNBPG_LOSS_SQUARED 301

// ln(1 + exp(-yz)). In a classifier, y is +1 for the larger of two labels and -1 for the other.
#define RNBPG_LOSS_LOGISTIC 302

// Squared within delta of y, and linear beyond. Its parameter is delta, 1.35 at first.
#define RNBPG_LOSS_HUBER 303

// exp(z) - yz
#define RNBPG_LOSS_POISSON 304

// max(0, 1 - yz). It goes with `RNBPG_PENALTY_L2` only.
#define RNBPG_LOSS_HINGE 305

// The hinge with a rounded corner. Its parameter is the corner's width, 1 at first.
#define RNBPG_LOSS_SMOOTHED_HINGE 306

// max(0, 1 - yz)^2
#define RNBPG_LOSS_SQUARED_HINGE 307

// c^2/2 ln(1 + (z - y)^2 / c^2), which is not convex. Its parameter is c, 1 at first.
#define RNBPG_LOSS_CAUCHY 308

// lambda |x|_1
#define RNBPG_PENALTY_L1 401

// lambda/2 |x|^2
#define RNBPG_PENALTY_L2 402

// rho times L1, plus 1 - rho times L2. Its parameter is rho, 0.5 at first.
#define RNBPG_PENALTY_ELASTIC_NET 403

// lambda times the sum over groups of sqrt(size) |x_g|_2. It needs `rnbpg_model_set_groups`.
#define RNBPG_PENALTY_GROUP 404

// rho times L1, plus 1 - rho times GROUP. Its parameter is rho, 0.5 at first.
#define RNBPG_PENALTY_SPARSE_GROUP 405

// The minimax concave penalty. Its parameter is gamma, 3 at first.
#define RNBPG_PENALTY_MCP 406

// The smoothly clipped absolute deviation. Its parameter is gamma, 3.7 at first.
#define RNBPG_PENALTY_SCAD 407

// lambda for each nonzero.
#define RNBPG_PENALTY_L0 408

// The objective is the sum of the losses, plus the penalty at this strength.
#define RNBPG_LAMBDA 501

// The objective is the mean of the losses, plus the penalty at this strength.
#define RNBPG_ALPHA 502

// `RNBPG_LAMBDA`, at this fraction of the least lambda that makes the coefficients zero.
#define RNBPG_LAMBDA_RATIO 503

// Each rank holds some rows, with their targets, weights, offsets and dual variables, and gets all
// coefficients. It suits every loss but the plain hinge.
#define RNBPG_SPLIT_ROWS 1101

// Each rank holds some columns, with their penalty factors and coefficients, and all targets and
// weights. It suits the three hinges with L2.
#define RNBPG_SPLIT_COLUMNS 1102

// A path was cancelled before it came to this strength.
#define RNBPG_STATUS_NOT_SOLVED 0

// The certificate meets the tolerance.
#define RNBPG_STATUS_CONVERGED 901

// Rounding error leaves no further progress, and the tolerance is not met.
#define RNBPG_STATUS_STALLED 902

// The limit on epochs was reached.
#define RNBPG_STATUS_MAX_EPOCHS 903

// The limit on time was reached.
#define RNBPG_STATUS_TIME_LIMIT 904

// The progress callback asked to stop.
#define RNBPG_STATUS_CANCELLED 905

// The objective fell to its target.
#define RNBPG_STATUS_TARGET_REACHED 906

// The tolerance bounds the duality gap over the objective.
#define RNBPG_CRITERION_GAP 1001

// The tolerance bounds the stationarity: the problem is nonconvex, unpenalised or the caller's own.
#define RNBPG_CRITERION_STATIONARITY 1002

// RNBPG's step with scaled columns, on working sets, with Newton steps where they pay.
#define RNBPG_METHOD_AUTO 601

// The paper's method as written. This and the next two are the reference methods.
#define RNBPG_METHOD_RNBPG 602

// Block coordinate descent with the fixed curvature L_i.
#define RNBPG_METHOD_RBCD 603

// Block coordinate descent with a monotone line search.
#define RNBPG_METHOD_RBCD_LS 604

// Blocks are drawn with replacement, all alike.
#define RNBPG_SAMPLING_UNIFORM 701

// Blocks are drawn with replacement, in proportion to L_i.
#define RNBPG_SAMPLING_LIPSCHITZ 702

// Each block comes once an epoch, in a new order.
#define RNBPG_SAMPLING_PERMUTATION 703

// The paper's first curvature: that of f along the trial step at L_i.
#define RNBPG_CURVATURE_ALONG_STEP 801

// Barzilai and Borwein's: that of f along the block's previous step.
#define RNBPG_CURVATURE_PREVIOUS_STEP 802

// L_i.
#define RNBPG_CURVATURE_LIPSCHITZ 803

// Half of the block's last accepted curvature.
#define RNBPG_CURVATURE_HALF_OF_LAST 804

// A borrowed matrix, with a row for each sample and a column for each feature. Its arrays must stay
// in place and unchanged until the last solver made from it is freed. The handle may go sooner.
typedef struct rnbpg_matrix rnbpg_matrix;

// A loss, a penalty, and how the features enter. Its values are checked by `rnbpg_solver_new`.
typedef struct rnbpg_model rnbpg_model;

// The caller's penalty, convex or not: a sum over groups of coordinates.
typedef struct rnbpg_penalty rnbpg_penalty;

// A block size and a number of threads for one machine, method, loss and shape of matrix.
typedef struct rnbpg_profile rnbpg_profile;

// The method, its parameters, and when to stop. Where settings are read, null means the defaults.
typedef struct rnbpg_settings rnbpg_settings;

// The caller's smooth function f, convex or not, which keeps track of the current point x.
typedef struct rnbpg_smooth rnbpg_smooth;

// A model bound to a borrowed matrix. It keeps the columns' norms, the Gram matrix, its threads and
// the last solution. It may pass from thread to thread, and serves one call at a time.
typedef struct rnbpg_solver rnbpg_solver;

// `RNBPG_OK` or an `RNBPG_ERROR_` constant. Later versions may add errors.
typedef int rnbpg_code;

// Moves to `x`, computing everything that is kept afresh, and returns f(x).
typedef double (*rnbpg_reset_fn)(void *context, int64_t dimension, const double *x);

// Writes the partial derivatives for the `size` coordinates in `block`, which count from 0.
typedef void (*rnbpg_gradient_fn)(void *context,
                                  int64_t size,
                                  const int64_t *block,
                                  double *gradient);

// Returns f(x + d) - f(x) for the d that is `step` on `block`, and stays at x. Compute the change
// itself: near a solution, the difference of two whole values is mostly rounding error.
typedef double (*rnbpg_trial_fn)(void *context,
                                 int64_t size,
                                 const int64_t *block,
                                 const double *gradient,
                                 const double *step);

// Moves by the step of the last trial.
typedef void (*rnbpg_accept_fn)(void *context,
                                int64_t size,
                                const int64_t *block,
                                const double *step);

// Returns a Lipschitz constant of the gradient on `block`, or a negative number if none is known.
typedef double (*rnbpg_lipschitz_fn)(void *context, int64_t size, const int64_t *block);

// Returns the penalty of one group, which is infinite where a constraint is broken.
typedef double (*rnbpg_value_fn)(void *context, int64_t group, int64_t size, const double *x);

// Replaces `point` by a global minimiser over s of curvature/2 |s - point|^2 + the group's penalty.
typedef void (*rnbpg_prox_fn)(void *context,
                              int64_t group,
                              double curvature,
                              int64_t size,
                              double *point);

// Returns the group's penalty at `to`, less its penalty at `from`.
typedef double (*rnbpg_change_fn)(void *context,
                                  int64_t group,
                                  int64_t size,
                                  const double *from,
                                  const double *to);

// The state of a solve. Later versions add fields at the end.
typedef struct rnbpg_progress {
  // Which strength of a path is being solved, counting from 0.
  int64_t position;
  // Block steps so far.
  int64_t iterations;
  // Epochs so far.
  double epochs;
  // Time so far.
  double seconds;
  // The running objective.
  double objective;
  // The duality gap at the last check, or NaN if there is none.
  double gap;
} rnbpg_progress;

// Called many times a second during a solve. Returns 0 to go on, and anything else to cancel.
typedef int (*rnbpg_progress_fn)(void *context, const struct rnbpg_progress *progress);

// The outcome of a solve. Later versions add fields at the end, so calls take its `sizeof` too.
typedef struct rnbpg_report {
  // Why it stopped: an `RNBPG_STATUS_` constant. The best point so far is returned in any case.
  int status;
  // What the tolerance was compared with: an `RNBPG_CRITERION_` constant.
  int criterion;
  // The objective at the returned point; for an SVM, the primal one.
  double objective;
  // A bound on how far the objective is above its minimum, or NaN if there is none.
  double gap;
  // The size of the proximal step, without units. It is zero at a stationary point.
  double stationarity;
  // 0 for a model without one.
  double intercept;
  // The lambda or alpha that was used, with a ratio turned into its lambda.
  double strength;
  // Coordinates visited over their number; under `RNBPG_METHOD_AUTO`, sweeps of the working set.
  double epochs;
  // The time taken. A solver's first solve includes its preparation.
  double seconds;
  // Coefficients that are not zero.
  int64_t nonzeros;
  // Block steps taken.
  int64_t iterations;
  // The block size that was given or chosen.
  int64_t block_size;
  // The number of threads chosen.
  int64_t threads;
} rnbpg_report;

// Is told the share of a sweep that is done, from 0 to 1. Returns 0 to go on, or cancels.
typedef int (*rnbpg_tune_fn)(void *context, double done);

// The call did its work. Whether a solve converged is in its report.
#define RNBPG_OK 0

// A pointer is null or misaligned.
#define RNBPG_ERROR_POINTER 1

// A size is negative, too large, or at odds with another.
#define RNBPG_ERROR_SIZE 2

// A number is NaN or infinite.
#define RNBPG_ERROR_NOT_FINITE 3

// A setting, parameter or constant is out of range.
#define RNBPG_ERROR_SETTING 4

// The matrix is empty or malformed.
#define RNBPG_ERROR_MATRIX 5

// The target does not suit the loss.
#define RNBPG_ERROR_TARGET 6

// Choices that are valid alone do not go together.
#define RNBPG_ERROR_UNSUPPORTED 7

// The solver is in use, by another thread or by the call that runs this callback.
#define RNBPG_ERROR_BUSY 8

// A file cannot be read or written.
#define RNBPG_ERROR_FILE 9

// A fault in the library. A solver that had one can only be freed.
#define RNBPG_ERROR_INTERNAL 10

// A sweep made no choice, or a profile does not suit the problem.
#define RNBPG_ERROR_UNTUNED 11

// The input of some MPI ranks is bad. The message names one of them, and its error.
#define RNBPG_ERROR_RANK 12

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

// The version of the library that is loaded, such as "0.1.0".
const char *rnbpg_version(void);

// Describes f in `dimension` coordinates. A solve calls `reset`, then for each step `gradient`, some
// `trial`s on the same block, and perhaps `accept` for the last of them. `lipschitz` may be null.
rnbpg_code rnbpg_smooth_new(int64_t dimension,
                            rnbpg_reset_fn reset,
                            rnbpg_gradient_fn gradient,
                            rnbpg_trial_fn trial,
                            rnbpg_accept_fn accept,
                            rnbpg_lipschitz_fn lipschitz,
                            void *context,
                            struct rnbpg_smooth **smooth);

// Frees the handle, and not its context.
rnbpg_code rnbpg_smooth_free(struct rnbpg_smooth *smooth);

// Describes a penalty in which coordinate j is group j. `change` may be null, but tight tolerances
// need one that does not subtract whole values.
rnbpg_code rnbpg_penalty_new(rnbpg_value_fn value,
                             rnbpg_prox_fn prox,
                             rnbpg_change_fn change,
                             void *context,
                             struct rnbpg_penalty **penalty);

// Gives each coordinate a label of 0 or more. Equal labels form a group, and groups are numbered
// from 0 in the order of their labels.
rnbpg_code rnbpg_penalty_set_groups(struct rnbpg_penalty *penalty,
                                    int64_t count,
                                    const int64_t *groups);

// Frees the handle, and not its context.
rnbpg_code rnbpg_penalty_free(struct rnbpg_penalty *penalty);

// Minimises f + penalty on the calling thread. `x` holds the start, and then the answer, which is
// a local one. `progress` may be null.
rnbpg_code rnbpg_minimize(const struct rnbpg_smooth *smooth,
                          const struct rnbpg_penalty *penalty,
                          const struct rnbpg_settings *settings,
                          rnbpg_progress_fn progress,
                          void *context,
                          int64_t dimension,
                          double *x,
                          struct rnbpg_report *report,
                          size_t report_size);

// The cause of this thread's last error in UTF-8, or "". It holds until the thread's next error.
const char *rnbpg_last_error(void);

// For bindings with checks of their own: makes `message` this thread's last error. Returns `code`.
rnbpg_code rnbpg_set_error(rnbpg_code code, const char *message);

// Borrows a dense matrix. Column j (by rows: row j) starts at `values[j * leading_dimension]`.
rnbpg_code rnbpg_matrix_dense(int order,
                              int64_t rows,
                              int64_t cols,
                              int value_type,
                              const void *values,
                              int64_t leading_dimension,
                              struct rnbpg_matrix **matrix);

// Borrows a CSC or CSR matrix. `offsets` has one value more than there are columns (by rows: rows),
// `indices` and `values` have `entries` each, and offsets and indices count from `base`, 0 or 1.
// Indices may be unsorted, and repeated ones add up. They are checked when the matrix is used.
rnbpg_code rnbpg_matrix_sparse(int order,
                               int64_t rows,
                               int64_t cols,
                               int64_t entries,
                               int base,
                               int offset_type,
                               const void *offsets,
                               int index_type,
                               const void *indices,
                               int value_type,
                               const void *values,
                               struct rnbpg_matrix **matrix);

// Writes each row's score: its product with `coefficients`, plus `intercept`.
rnbpg_code rnbpg_matrix_scores(const struct rnbpg_matrix *matrix,
                               int64_t cols,
                               const double *coefficients,
                               double intercept,
                               int64_t rows,
                               double *scores);

// Frees the handle, and none of the caller's arrays.
rnbpg_code rnbpg_matrix_free(struct rnbpg_matrix *matrix);

// Makes a model with an intercept, at a lambda ratio of 0.01 or, for L2, at lambda = 1.
rnbpg_code rnbpg_model_new(int loss, int penalty, struct rnbpg_model **model);

// Sets the penalty's strength, as `RNBPG_LAMBDA`, `RNBPG_ALPHA` or `RNBPG_LAMBDA_RATIO`.
rnbpg_code rnbpg_model_set_strength(struct rnbpg_model *model, int spelling, double value);

// Sets the parameter that the loss's constant describes.
rnbpg_code rnbpg_model_set_loss_parameter(struct rnbpg_model *model, double value);

// Sets the parameter that the penalty's constant describes.
rnbpg_code rnbpg_model_set_penalty_parameter(struct rnbpg_model *model, double value);

// Gives each feature a label of 0 or more. Equal labels form a group.
rnbpg_code rnbpg_model_set_groups(struct rnbpg_model *model, int64_t count, const int64_t *groups);

// Whether to fit an intercept. It is not penalised, except for a hinge with L2. Default: 1.
rnbpg_code rnbpg_model_set_intercept(struct rnbpg_model *model, int intercept);

// Whether the penalty sees each feature divided by its population standard deviation. Coefficients
// come back in the original units. Default: 0.
rnbpg_code rnbpg_model_set_standardize(struct rnbpg_model *model, int standardize);

// Whether no coefficient may be negative. Default: 0.
rnbpg_code rnbpg_model_set_positive(struct rnbpg_model *model, int positive);

// Sets a factor on each feature's penalty: 0 leaves the feature free, and infinity excludes it.
rnbpg_code rnbpg_model_set_penalty_factors(struct rnbpg_model *model,
                                           int64_t count,
                                           const double *factors);

// Bounds each coefficient, in the original units. A bound may be infinite.
rnbpg_code rnbpg_model_set_bounds(struct rnbpg_model *model,
                                  int64_t count,
                                  const double *lower,
                                  const double *upper);

// Frees a model. Solvers that were made from it have their own copy.
rnbpg_code rnbpg_model_free(struct rnbpg_model *model);

// Has the ranks of a communicator solve together, each on its own part of the data. From C, pass
// `MPI_Comm_c2f(communicator)`. It is duplicated, and MPI is never initialised or finalised here.
//
// This call is collective. So are all on a solver with these settings, except those that set its
// progress function, read its dual variables and free it. Bad input on some ranks gives
// `RNBPG_ERROR_RANK` on all. A library built without MPI gives `RNBPG_ERROR_UNSUPPORTED`.
rnbpg_code rnbpg_settings_set_communicator(struct rnbpg_settings *settings,
                                           int communicator,
                                           int split);

// For a rank that cannot make the next collective call with these settings, or with a solver made
// from them: makes that call fail on the others with this thread's last error. Returns `code`.
rnbpg_code rnbpg_withdraw(const struct rnbpg_settings *settings, rnbpg_code code);

// Times three whole solves at each of six block sizes and several thread counts, and keeps the
// fastest choice. The first seven arguments are as in `rnbpg_solver_new`. `progress` may be null.
rnbpg_code rnbpg_tune(const struct rnbpg_matrix *matrix,
                      int64_t rows,
                      const double *target,
                      const double *weights,
                      const double *offset,
                      const struct rnbpg_model *model,
                      const struct rnbpg_settings *settings,
                      rnbpg_tune_fn progress,
                      void *context,
                      struct rnbpg_profile **profile);

// Writes what a profile chose.
rnbpg_code rnbpg_profile_choice(const struct rnbpg_profile *profile,
                                int64_t *block_size,
                                int64_t *threads);

// Puts a profile's choice into `settings`, whose own block size and limit on threads still hold.
// A profile of another machine, method, loss or shape gives `RNBPG_ERROR_UNTUNED`. That may be
// taken as a warning: the settings are unchanged, and solves tune themselves as usual.
rnbpg_code rnbpg_profile_apply(const struct rnbpg_profile *profile,
                               const struct rnbpg_matrix *matrix,
                               const struct rnbpg_model *model,
                               struct rnbpg_settings *settings);

// Writes a profile to a file.
rnbpg_code rnbpg_profile_save(const struct rnbpg_profile *profile, const char *path);

// Reads a file that `rnbpg_profile_save` or the command `rnbpg tune` wrote.
rnbpg_code rnbpg_profile_load(const char *path, struct rnbpg_profile **profile);

// Frees a profile.
rnbpg_code rnbpg_profile_free(struct rnbpg_profile *profile);

// Makes the default settings.
rnbpg_code rnbpg_settings_new(struct rnbpg_settings **settings);

// The bound on the duality gap over the objective or, where there is no gap, on the stationarity.
// Default: 1e-6.
rnbpg_code rnbpg_settings_set_tolerance(struct rnbpg_settings *settings, double tolerance);

// The most threads to use, the caller's included, so 1 starts none. Small problems use fewer.
// Default: the physical cores that the process may use.
rnbpg_code rnbpg_settings_set_threads(struct rnbpg_settings *settings, int64_t threads);

// Makes solves with equal threads repeat bit for bit. Default: none.
rnbpg_code rnbpg_settings_set_seed(struct rnbpg_settings *settings, uint64_t seed);

// Stops after this many epochs. Default: none, until converged or stalled.
rnbpg_code rnbpg_settings_set_max_epochs(struct rnbpg_settings *settings, int64_t epochs);

// Stops each solve soon after this time. Default: infinity.
rnbpg_code rnbpg_settings_set_time_limit(struct rnbpg_settings *settings, double seconds);

// Stops when the objective is at most this, for experiments with a known optimum. Default: none.
rnbpg_code rnbpg_settings_set_target_objective(struct rnbpg_settings *settings, double objective);

// The algorithm. Default: `RNBPG_METHOD_AUTO`.
rnbpg_code rnbpg_settings_set_method(struct rnbpg_settings *settings, int method);

// The coordinates in a block, rounded up to whole groups of the penalty. Default: tuned.
rnbpg_code rnbpg_settings_set_block_size(struct rnbpg_settings *settings, int64_t size);

// The most bytes for the Gram matrix and its factor; 0 keeps none. Default: 64 MB or a quarter of
// the matrix's size, whichever is more.
rnbpg_code rnbpg_settings_set_gram_limit(struct rnbpg_settings *settings, int64_t bytes);

// A reference method's blocks, as a label of 0 or more for each feature (each sample, for the dual
// SVM). Blocks are numbered in the order of their labels, and none may split a group.
rnbpg_code rnbpg_settings_set_blocks(struct rnbpg_settings *settings,
                                     int64_t count,
                                     const int64_t *blocks);

// How a reference method draws blocks. Default: `RNBPG_SAMPLING_UNIFORM`.
rnbpg_code rnbpg_settings_set_sampling(struct rnbpg_settings *settings, int sampling);

// Has a reference method draw blocks in proportion to these positive numbers, one for each block.
rnbpg_code rnbpg_settings_set_probabilities(struct rnbpg_settings *settings,
                                            int64_t count,
                                            const double *probabilities);

// M: a step must improve on the worst of the last M + 1 objectives. Default: 10.
rnbpg_code rnbpg_settings_set_memory(struct rnbpg_settings *settings, int64_t memory);

// eta, by which `RNBPG_METHOD_RNBPG` multiplies a refused curvature. Default: 1.1.
rnbpg_code rnbpg_settings_set_growth(struct rnbpg_settings *settings, double growth);

// sigma: a reference method's step d must gain sigma/2 |d|^2. Default: 1e-4.
rnbpg_code rnbpg_settings_set_sufficient_decrease(struct rnbpg_settings *settings, double sigma);

// The curvature that `RNBPG_METHOD_RNBPG` tries first. Default: `RNBPG_CURVATURE_ALONG_STEP`.
rnbpg_code rnbpg_settings_set_first_curvature(struct rnbpg_settings *settings, int first_curvature);

// The range that the first curvature is clipped to. Default: 1e-8 to 1e8.
rnbpg_code rnbpg_settings_set_curvature_clip(struct rnbpg_settings *settings,
                                             double lowest,
                                             double highest);

// Frees settings. Solvers that were made from them have their own copy.
rnbpg_code rnbpg_settings_free(struct rnbpg_settings *settings);

// Checks the input, and reads the matrix once. `target` has a number or a class label for each row.
// `weights` (2 counts a row twice) and `offset` (a known part of each score) may be null.
rnbpg_code rnbpg_solver_new(const struct rnbpg_matrix *matrix,
                            int64_t rows,
                            const double *target,
                            const double *weights,
                            const double *offset,
                            const struct rnbpg_model *model,
                            const struct rnbpg_settings *settings,
                            struct rnbpg_solver **solver);

// Changes the penalty's strength, as `RNBPG_LAMBDA`, `RNBPG_ALPHA` or `RNBPG_LAMBDA_RATIO`.
rnbpg_code rnbpg_solver_set_strength(const struct rnbpg_solver *solver, int spelling, double value);

// Changes the target.
rnbpg_code rnbpg_solver_set_target(const struct rnbpg_solver *solver,
                                   int64_t rows,
                                   const double *target);

// Sets the point that the next solve starts from. An SVM that is solved in its dual starts from
// `dual` instead, or from zero if that is null; `rows` is ignored then.
rnbpg_code rnbpg_solver_set_start(const struct rnbpg_solver *solver,
                                  int64_t cols,
                                  const double *coefficients,
                                  double intercept,
                                  int64_t rows,
                                  const double *dual);

// Has every later solve call `progress` with `context`. A null function turns that off.
rnbpg_code rnbpg_solver_set_progress(const struct rnbpg_solver *solver,
                                     rnbpg_progress_fn progress,
                                     void *context);

// Solves from the last solution, or from zero at first. Stopping early is no error: see the report.
rnbpg_code rnbpg_solve(const struct rnbpg_solver *solver,
                       int64_t cols,
                       double *coefficients,
                       struct rnbpg_report *report,
                       size_t report_size);

// Minimises the sum of the model's losses plus the caller's `penalty`, in place of the model's own.
rnbpg_code rnbpg_solve_with_penalty(const struct rnbpg_solver *solver,
                                    const struct rnbpg_penalty *penalty,
                                    int64_t cols,
                                    double *coefficients,
                                    struct rnbpg_report *report,
                                    size_t report_size);

// Writes `count` strengths, evenly spaced in the logarithm, from the least that makes the
// coefficients zero down to `last_ratio` times that. They are alphas if the solver's strength is
// one, and otherwise lambdas.
rnbpg_code rnbpg_solver_grid(const struct rnbpg_solver *solver,
                             double last_ratio,
                             int64_t count,
                             double *strengths);

// Solves at `count` strengths, spelled as in `rnbpg_solver_grid`, each from the solution before.
// Solution k starts at `coefficients[k * cols]`, and `report_size` is the size of one report. After
// a cancelled solve, the remaining reports are zero and their coefficients are not written.
rnbpg_code rnbpg_solve_path(const struct rnbpg_solver *solver,
                            int64_t count,
                            const double *strengths,
                            int64_t cols,
                            double *coefficients,
                            struct rnbpg_report *reports,
                            size_t report_size);

// After a solve of a hinge with L2, writes each sample's dual variable.
rnbpg_code rnbpg_solver_dual(const struct rnbpg_solver *solver, int64_t rows, double *dual);

// Frees a solver, and has its threads end.
rnbpg_code rnbpg_solver_free(struct rnbpg_solver *solver);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* RNBPG_H */
