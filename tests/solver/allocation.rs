//! Steps allocate nothing.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::ops::ControlFlow;

use rnbpg::{Loss, Regularizer, Solver};

use crate::support::*;

thread_local! {
    static ALLOCATIONS: Cell<u64> = const { Cell::new(0) };
}

struct Counting;

// SAFETY: all memory is the system allocator's, and the counter needs none.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        // SAFETY: the caller's promise, passed on.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: the caller's promise, passed on.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

#[test]
fn the_steps_of_the_reference_methods_allocate_nothing() {
    // So many coordinates that the observer is also called in the middle of an epoch.
    let groups = (0..9000).map(|j| j / 3).collect();
    let problems = [
        (6, 9000, model(Loss::Squared, Regularizer::L1, 1e-3).standardize(true)),
        (6, 9000, model(Loss::Logistic, Regularizer::Group { groups }, 1e-3)),
        (9000, 6, model(Loss::Hinge, Regularizer::L2, 1.0)),
    ];
    for (rows, cols, model) in problems {
        let problem = Random::new(0).plain_problem(rows, cols, model);
        for (k, storage) in Storage::usual().into_iter().cycle().take(12).enumerate() {
            let settings = settings(0.0).method(REFERENCE_METHODS[k % 3]).max_epochs(2);
            let settings = settings.block_size([1, 8][k / 3 % 2]);
            let mut seen = Vec::with_capacity(10_000);
            storage
                .lend(&problem.a, |matrix| {
                    let mut solver = Solver::new(problem.data(matrix), &problem.model, &settings)?;
                    solver.solve_observed(|progress| {
                        seen.push((progress.epochs, ALLOCATIONS.get()));
                        ControlFlow::Continue(())
                    })
                })
                .unwrap();
            seen.retain(|&(epochs, _)| (1.0..2.0).contains(&epochs));
            seen.drain(..seen.iter().rposition(|&(epochs, _)| epochs == 1.0).unwrap());
            let (first, last) = (seen[0], seen[seen.len() - 1]);
            assert!(last.0 > 1.5 && first.1 > 0);
            assert_eq!(first.1, last.1, "{storage:?}, {settings:?}: {problem}");
        }
    }
}

#[test]
fn auto_allocates_by_the_round_and_not_by_the_step() {
    for (loss, gram_limit) in [(Loss::Squared, 0), (Loss::Squared, 1 << 26), (Loss::Hinge, 0)] {
        let problem = Random::new(1).plain_problem(600, 500, model(loss, Regularizer::L2, 1.0));
        for block_size in [1, 2] {
            let settings = settings(1e-9).gram_limit(gram_limit).block_size(block_size).threads(1);
            let mut solver = problem.solver(&settings.max_epochs(60));
            let before = ALLOCATIONS.get();
            let steps = solver.solve().unwrap().report.iterations;
            let allocations = ALLOCATIONS.get() - before;
            assert!(2 * allocations < steps, "{allocations} allocations in {steps} steps");
        }
    }
}
