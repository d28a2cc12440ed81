//! The number of threads in the environments that jobs run in.

use crate::support::{Folder, ORTHOGONAL, Ran, assert_holds};

const FIT: &str = "fit a.npy --target-file b.npy --lambda 1 --no-intercept --tol 1e-3";
const VARIABLES: [&str; 4] =
    ["RNBPG_NUM_THREADS", "RNBPG_OVERSUBSCRIBE", "OMP_NUM_THREADS", "SLURM_CPUS_PER_TASK"];

/// It holds a problem with work for six threads.
fn folder() -> Folder {
    let folder = Folder::with(ORTHOGONAL);
    folder.ok("generate a.npy --target-file b.npy --rows 1000 --cols 600 --nonzeros 5");
    folder
}

/// `variables` are written as for a shell, and are the only ones that bear on threads.
fn run(folder: &Folder, variables: &str, line: &str) -> Ran {
    let mut command = folder.command(line);
    for name in VARIABLES {
        command.env_remove(name);
    }
    command.envs(variables.split(' ').filter_map(|pair| pair.split_once('=')));
    command.output().unwrap().into()
}

#[test]
fn the_report_names_the_first_source_that_is_set() {
    let folder = folder();
    let all = "RNBPG_NUM_THREADS=3 OMP_NUM_THREADS=4,2 SLURM_CPUS_PER_TASK=5";
    for (variables, flags, threads, limit) in [
        (all, "--threads 2", 2, "argument"),
        (all, "", 3, "rnbpg_num_threads"),
        ("RNBPG_NUM_THREADS= OMP_NUM_THREADS=4,2 SLURM_CPUS_PER_TASK=5", "", 4, "omp_num_threads"),
        ("OMP_NUM_THREADS=all SLURM_CPUS_PER_TASK=5", "", 5, "slurm_cpus_per_task"),
        ("", "--threads 7", 6, "problem"),
    ] {
        let variables = format!("{variables} RNBPG_OVERSUBSCRIBE=1");
        let found = run(&folder, &variables, &format!("{FIT} {flags} --json")).json();
        assert_eq!((&found["threads"], &found["thread_limit"]), (&threads.into(), &limit.into()));
    }
    assert_holds(&run(&folder, "OMP_NUM_THREADS=1", FIT).out, &["1 (set by OMP_NUM_THREADS)"]);
}

#[test]
fn a_bad_value_in_our_variables_is_refused() {
    let folder = Folder::with(ORTHOGONAL);
    for variable in ["RNBPG_NUM_THREADS=0", "RNBPG_NUM_THREADS=two", "RNBPG_OVERSUBSCRIBE=yes"] {
        let (name, value) = variable.split_once('=').unwrap();
        let ran = run(&folder, variable, "fit data --target y");
        assert_eq!(ran.code, 1);
        assert_holds(&ran.err, &[name, &format!("not {value:?}")]);
    }
}

#[test]
fn tasks_that_each_work_alone_are_warned_of() {
    let folder = Folder::with(ORTHOGONAL);
    let fit = |variables| run(&folder, variables, "fit data --target y");
    assert_holds(&fit("SLURM_STEP_NUM_TASKS=4").err, &["warning", "4 tasks", "alone"]);
    assert_eq!(fit("SLURM_STEP_NUM_TASKS=4 RNBPG_MPI=0").err, "");
    assert_eq!(fit("SLURM_NTASKS=4 SLURM_PROCID=0").err, "", "a batch script is one process");
    let refused = fit("RNBPG_MPI=yes");
    assert_eq!(
        (refused.code, &*refused.err),
        (2, "error: RNBPG_MPI must be 0 or 1, not \"yes\"\n")
    );
    if !cfg!(feature = "mpi") {
        assert_holds(&fit("PMI_SIZE=2").err, &["warning", "no MPI"]);
        assert_holds(&fit("RNBPG_MPI=1").err, &["error", "--features mpi"]);
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_cpuset_caps_every_count_also_where_openmp_would_bind() {
    let folder = folder();
    let first_cpu = r#"$(taskset -cp $$ | sed -E 's/.*: ([0-9]+).*/\1/')"#;
    for variables in ["RNBPG_NUM_THREADS=4", "RNBPG_NUM_THREADS=4 OMP_PROC_BIND=true"] {
        let script =
            format!("RNBPG_OVERSUBSCRIBE=0 {variables} taskset -c {first_cpu} \"$0\" {FIT} --json");
        let found = folder.shell(&script).json();
        assert_eq!(found["threads"], 1);
        assert!(found["thread_limit"] == "cpuset" || num_cpus::get() == 1, "{found}");
    }
}
