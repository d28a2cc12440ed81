//! The Rust names of release 0.1.0 that need MPI, on two ranks.

use std::fmt::Debug;
use std::ops::ControlFlow;

use rnbpg::mpi::traits::Communicator;
use rnbpg::{
    Data, Error, Loss, Matrix, Model, Processes, Regularizer, Settings, Split, Strength, Traffic,
    Trainer,
};

const fn has_traits<P: Clone + Debug + Send + Sync, T: Copy + Eq + Debug + Send + Sync>() {}
const _: () = has_traits::<Processes, Traffic>();

fn main() -> rnbpg::Result<()> {
    let universe = rnbpg::mpi::initialize().expect("MPI is started once");
    let world = universe.world();
    let processes = Processes::new(&world)?.split(Split::Columns);
    let settings = Settings::default().tolerance(1e-9).processes(&processes);

    // The rows are u and −u, so the widest margin has w = u / |u|², which is (0.2, 0.4).
    let column = [1.0, -1.0].map(|x| x * f64::from(world.rank() + 1));
    let data = Data::new(Matrix::column_major(&column, 2, 1, 2)?, &[1.0, 0.0]);
    let model = Model::new(Loss::Hinge, Regularizer::L2);
    let mut trainer = Trainer::new(data, None, &model, &settings)?;
    let mut trained = trainer.train(Strength::Lambda(1.0), |_| ControlFlow::Continue(()))?;
    trained.gather(&settings);
    let w = trained.predictor.rules()[0].dense(2)?;
    assert!((w[0] - 0.2).abs() < 1e-3 && (w[1] - 0.4).abs() < 1e-3, "{w:?}");
    let Traffic { rounds, bytes, .. } = processes.traffic();
    assert!(rounds > 0_u64 && bytes > 0_u64);

    let spoilt = if world.rank() == 1 { data.weights(&[1.0]) } else { data };
    let Err(Error::Rank { rank, cause, .. }) = model.fit(spoilt, &settings) else {
        panic!("another result");
    };
    assert!(rank == 1 && !cause.is_empty());
    Ok(())
}
