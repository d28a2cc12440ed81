//! Systems on which only the numbers of cores are known, and no thread is taken to be bound.

use super::set::CpuSet;

pub fn own() -> CpuSet {
    (0..online()).collect()
}

pub fn bind(_: CpuSet) {}

pub fn of_job() -> CpuSet {
    own()
}

pub fn online() -> usize {
    num_cpus::get()
}

pub fn core_of(cpu: usize) -> usize {
    cpu % num_cpus::get_physical()
}
