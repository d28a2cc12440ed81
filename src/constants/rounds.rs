//! How `auto` spends its rounds, and chooses between its methods.
//!
//! Each value was set by timing the race's rows, and calls with an intercept on row-major data, in
//! turns with and without it. A trick that speeds up none of them is dropped, unless its comment
//! names a crawl that it ends or digits that it keeps.

/// A coordinate whose gradient is past this share of its threshold may join a working set early.
pub const NEAR_THRESHOLD: f64 = 0.8;
/// With this many coordinates sure to leave zero, an exact gap would only say that it is large.
pub const MANY_VIOLATORS: usize = 32;
/// The share of the forecast violation that a round on a primal problem aims at.
pub const PRIMAL_MARGIN: f64 = 0.3;
/// The share of the forecast violation that a round on the dual aims at. Its gap is the steadier.
pub const DUAL_MARGIN: f64 = 0.6;
/// A first dense working set has this many times √N columns. Its Gram matrix then costs about as
/// much as the pass that a second round would.
pub const FIRST_DENSE_SET: f64 = 4.0;
/// Sparse columns that stay at zero cost little, so a first sparse working set is larger.
pub const FIRST_SPARSE_SET: usize = 1000;
/// Rows for each column from which a matrix is tall.
pub const TALL: usize = 8;
/// Columns for each row from which conjugate gradients on a sparse ridge do better unscaled.
pub const WIDE_SPARSE: usize = 4;
/// Up to this many columns, all their products cost about ten passes, or four or five rounds.
pub const FEW_COLUMNS: usize = 750;
/// The least limit on a round's epochs.
pub const LEAST_EPOCHS: usize = 12;
/// The greatest limit on a round's epochs.
pub const MOST_EPOCHS: usize = 1000;
/// The loose tolerance over the violation of the inactive groups, and at least over that of all.
pub const LOOSE: [f64; 2] = [0.2, 0.01];
/// What another round costs, in passes over the entries that the last estimate read.
pub const PASSES_PER_ROUND: f64 = 3.0;
/// Modelled nanoseconds that a round may spend beyond any tolerance. A gap bounds only the square of
/// the error in x, and a small problem gets the other half of its digits for this little.
pub const POLISHING: f64 = 3e4;
/// Epochs after which the blocks that shrinking has dropped are tried again.
pub const UNSHRINK_EVERY: usize = 6;
/// Short columns are visited in runs of neighbours that take this long to read, so that they stream
/// from memory and do not each wait for it.
pub const RUN_COST: f64 = 2000.0;
/// Runs in an epoch at least. With fewer, its order is too little random.
pub const LEAST_RUNS: usize = 512;
/// Epochs that a Gram matrix is expected to serve for, if its weights or columns will soon change.
pub const PASSING_FORECAST: f64 = 6.0;
/// The same for one that later rounds will use too: before any epoch is seen, and at most.
pub const SETTLED_FORECAST: [f64; 2] = [30.0, 60.0];
/// The share of past epochs that is expected again. It brings a long crawl onto a Gram matrix.
pub const RECURRING: f64 = 0.5;
/// Modelled nanoseconds of products from which single precision is worth its loss of digits.
pub const WORTH_SINGLE_PRECISION: f64 = 1e6;
/// Halvings of a step that has passed the face's bounds, before it is cut at the first of them.
pub const NEWTON_HALVINGS: i32 = 4;
/// The epochs that an opening step may cost.
pub const OPENING_EPOCHS: f64 = 8.0;
/// Conjugate gradient steps on a face at most. After them the face has usually changed.
pub const MOST_CG_STEPS: f64 = 60.0;
/// On a Gram matrix they may run to this many times their forecast, since a restart loses their momentum.
pub const CG_OVERRUN: f64 = 2.0;
/// Once one coordinate in this many has passed its bounds, the face says little about F.
pub const CG_STRAYS: usize = 12;
/// Conjugate gradients may cost this many factorisations before one is made, which ends their crawl.
pub const CG_PATIENCE: f64 = 4.0;
/// The share of the loss's largest curvature that the model gives every sample at first.
pub const FIRST_DAMPING: f64 = 1e-3;
/// The least such share after a step that had to be given up.
pub const HEAVY_DAMPING: f64 = 0.02;
/// The primal form of a smooth SVM is used while a Gram matrix of all features costs at most this
/// many multiply-adds for each stored entry. Newton steps then do not mind how features are scaled.
pub const PRIMAL_PRODUCTS_PER_ENTRY: f64 = 2000.0;
/// The same for the plain hinge on tall data, where a sparse entry counts as it costs.
pub const HINGE_PRODUCTS_PER_ENTRY: f64 = 400.0;
/// The factorisations that an SVM is expected to take in its primal form. Steps on its dual get as
/// long as those would, before the form is changed.
pub const PRIMAL_SVM_FACTORISATIONS: f64 = 12.0;
/// The passes that it is expected to take with those factors.
pub const PRIMAL_SVM_PASSES: f64 = 100.0;
/// Those without any: at least, more for each column that there is to a row, and at most.
pub const UNFACTORED_SVM_PASSES: [f64; 3] = [30.0, 300.0, 600.0];
/// Rows for each column from which a smooth SVM's dual is not worth trying.
pub const VERY_TALL: f64 = 20.0;
/// Rounds may crawl for as long as this many Newton steps on F itself would take, before one is.
pub const CRAWL_PATIENCE: f64 = 4.0;
/// The factor by which the method of multipliers narrows its smoothing in each turn.
pub const NARROWING: f64 = 3.0;
/// The passes over a tall matrix that a solve takes, even from a near start.
pub const PASSES_PER_SOLVE: f64 = 8.0;
/// Modelled nanoseconds to set up a solver on surrogate rows.
pub const SURROGATE_SET_UP: f64 = 2e5;
/// The share of the tolerance that a solve on them aims at. Without room for their rounding, about
/// one solve in twenty would miss it, and send its whole path to the real rows.
pub const SURROGATE_SHARE: f64 = 0.5;
/// The most drift of the rows' curvatures at which a Hessian is kept, or expected to be.
pub const DRIFT: f64 = 0.3;
/// Rows for each column in a sample whose products precondition those of all rows, at least.
pub const LEAST_SAMPLE: usize = 24;
/// The passes over the support that a step on the groups' lengths may cost.
pub const RADIAL_PASSES: f64 = 20.0;
/// The gap after such a step, over the square of the violation.
pub const RADIAL_GAP: f64 = 10.0;
/// A wide problem is solved from zero down to λmax over this. A smaller λ is approached by a path,
/// with this ratio between its strengths and at this tolerance.
pub const APPROACH_START: f64 = 40.0;
pub const APPROACH_RATIO: f64 = 4.0;
pub const APPROACH_TOLERANCE: f64 = 0.1;
/// The path pays only where many columns have a gradient of this many times their threshold.
pub const APPROACH_PULL: f64 = 30.0;
/// The longest step beyond a path's last solution, over the step that led there.
pub const LONGEST_SECANT: f64 = 2.5;
/// The factor by which each of its Newton steps shrinks the residual.
pub const ROUGH_STEP: f64 = 0.1;
/// Its turn ends when a step promises less than this share of how far the multipliers have moved.
pub const INNER_SHARE: f64 = 0.01;
/// The epochs in which processes step on their own samples. Later ones gain little.
pub const LOCAL_EPOCHS: usize = 4;
/// A sample at rest is gathered if its margin is within this many typical errors of moving it.
pub const GATHERED_REACH: f64 = 3.0;
/// The factor by which a turn on a gathered working set shrinks its gap, if all such samples fit
/// and if they do not.
pub const GATHERED_REDUCTION: [f64; 2] = [1e-4, 0.03];
/// Such a set is sent in batches of at least so many entries, and in at most so many batches.
pub const GATHERED_BATCHES: (usize, usize) = (1 << 16, 24);
/// The factor by which a Newton step shrinks the gradient after a round on a loss that couples rows.
pub const COUPLED_REDUCTION: f64 = 0.03;
/// A round on such a loss takes its true Hessian once the solve has cost so many of those.
pub const COUPLED_PATIENCE: f64 = 2.0;
/// Its working set grows by at most this many groups, or these shares of the rows or of the active groups.
pub const COUPLED_ROOM: (usize, f64, f64) = (16, 0.125, 0.25);
/// The columns that an interior point method starts with, and adds in a turn at least.
pub const FIRST_INTERIOR_SET: usize = 100;
/// Its relative gap while that set grows, and its last one over the tolerance.
pub const INTERIOR_GAPS: [f64; 2] = [1e-2, 1e-3];
/// The width of an envelope that only keeps a dual point, in residuals. The wider it is, the less
/// the last digits of x disturb that point.
pub const KEEPING_WIDTH: f64 = 100.0;
/// The working set that a solve with several outputs starts from, in groups.
pub const FIRST_JOINT_SET: usize = 64;
/// Its epochs before their rate is trusted, and while most of the violation is outside the support.
pub const JOINT_EPOCHS: [usize; 2] = [2, 5];
/// Newton's step waits until the last third of the epochs has shed no more than this share of the nonzeros.
pub const SETTLED_FACE: f64 = 0.02;
/// On more features than rows it costs more than its forecast, so the epochs first get this many times that.
pub const WIDE_PATIENCE: f64 = 1.5;
/// The factor by which steps on a sparse dual's samples shrink the gap before all are looked at again.
pub const SAMPLE_REDUCTION: f64 = 0.04;
/// The share of the tolerance that they aim at.
pub const SAMPLE_SHARE: f64 = 0.8;
/// A sample at rest is still visited if its margin is within this many typical errors of moving it.
pub const SHRINKING_SLACK: f64 = 0.8;
/// The columns in which a common direction is sought, and the share of their squares that it must
/// have to repay the pass that measures all of them along it.
pub const COMMON_DIRECTION: (usize, f64) = (512, 0.05);
/// The most stiffness that an epoch's steps see along it: the sum of its shares of their curvatures.
/// An epoch leaves about one over this of the error in that direction.
pub const MOST_STIFFNESS: f64 = 50.0;
/// The same sum for the plain steps that end a turn.
pub const SETTLING_STIFFNESS: f64 = 30.0;
/// With more of their epochs to come, conjugate gradients or a factor are the cheaper way on.
pub const MOST_SAMPLE_EPOCHS: f64 = 300.0;
/// The products with the Hessian that a wide ridge's factor of the rows may cost. Conjugate gradients
/// without it take about as many where the features are nearly independent.
pub const ROW_SPACE_PRODUCTS: f64 = 30.0;
/// With a lower mean eigenvalue over the ridge, they take only a few.
pub const LEAST_ROW_STIFFNESS: f64 = 3.0;
/// The factor by which each step with that factor must shrink the squared residual.
pub const ROW_SPACE_CONTRACTION: f64 = 0.25;
