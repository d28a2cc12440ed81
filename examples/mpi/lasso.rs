//! A Lasso whose rows are dealt out to the ranks: `mpirun -n 3 target/release/examples/mpi`.

use rnbpg::faer::Mat;
use rnbpg::mpi::traits::Communicator;
use rnbpg::{Data, Model, Processes, Settings, Strength};

const A: [[f64; 2]; 4] = [[1.0, 1.0], [1.0, -1.0], [-1.0, 1.0], [-1.0, -1.0]];
const B: [f64; 4] = [15.0, 11.0, 7.0, 7.0];

fn main() -> rnbpg::Result<()> {
    let universe = rnbpg::mpi::initialize().expect("MPI is started once");
    let world = universe.world();
    let own = Vec::from_iter((world.rank() as usize..B.len()).step_by(world.size() as usize));
    let a = Mat::from_fn(own.len(), 2, |row, column| A[own[row]][column]);
    let b = Vec::from_iter(own.iter().map(|&row| B[row]));

    let processes = Processes::new(&world)?;
    let model = Model::lasso().strength(Strength::Lambda(2.0));
    let fit = model.fit(Data::new(&a, &b), &Settings::default().processes(&processes))?;

    // The columns are orthogonal, so x_j is a_jᵀb, moved towards zero by λ, over 4.
    assert!((fit.coefficients[0] - 2.5).abs() < 1e-9 && (fit.coefficients[1] - 0.5).abs() < 1e-9);
    if world.rank() == 0 {
        println!("x = {:.3?} after {} rounds", fit.coefficients, processes.traffic().rounds);
    }
    Ok(())
}
