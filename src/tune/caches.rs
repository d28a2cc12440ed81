//! The sizes of this processor's caches.

use std::sync::OnceLock;

/// Taken where the processor does not say.
const USUAL: [usize; 2] = [1 << 20, 32 << 20];

/// The bytes of a core's second-level cache, and of the last level.
pub(super) fn sizes() -> [usize; 2] {
    // Under a hypervisor each question to the processor takes tens of microseconds.
    static SIZES: OnceLock<[usize; 2]> = OnceLock::new();
    *SIZES.get_or_init(|| detect().unwrap_or(USUAL))
}

#[cfg(target_arch = "x86_64")]
fn detect() -> Option<[usize; 2]> {
    let caches = raw_cpuid::CpuId::new().get_cache_parameters()?.filter(|cache| cache.level() >= 2);
    let bytes = |cache: raw_cpuid::CacheParameter| {
        cache.associativity()
            * cache.physical_line_partitions()
            * cache.coherency_line_size()
            * cache.sets()
    };
    let sizes: Vec<usize> = caches.map(bytes).collect();
    Some([*sizes.iter().min()?, *sizes.iter().max()?])
}

#[cfg(not(target_arch = "x86_64"))]
fn detect() -> Option<[usize; 2]> {
    None
}
