//! The sizes of this processor's caches.

use std::path::Path;
use std::sync::OnceLock;

/// Taken where the processor does not say.
const USUAL: [usize; 2] = [1 << 20, 32 << 20];
/// Where Linux lists the caches. An Arm processor does not tell a program itself.
const LISTING: &str = "/sys/devices/system/cpu/cpu0/cache";

/// The bytes of a core's second-level cache, and of the last level.
pub(super) fn sizes() -> [usize; 2] {
    // Under a hypervisor each question to the processor takes tens of microseconds.
    static SIZES: OnceLock<[usize; 2]> = OnceLock::new();
    *SIZES.get_or_init(|| detect().or_else(|| listed_in(Path::new(LISTING))).unwrap_or(USUAL))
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
    extremes(caches.map(bytes).collect())
}

#[cfg(not(target_arch = "x86_64"))]
fn detect() -> Option<[usize; 2]> {
    None
}

/// `folder` has a folder for each cache, with files such as `level`, "2", and `size`, "1024K".
fn listed_in(folder: &Path) -> Option<[usize; 2]> {
    let bytes = |cache: std::fs::DirEntry| {
        let read = |name| std::fs::read_to_string(cache.path().join(name)).ok();
        let level: u8 = read("level")?.trim().parse().ok()?;
        let kibibytes: usize = read("size")?.trim().strip_suffix('K')?.parse().ok()?;
        (level >= 2 && kibibytes > 0).then_some(kibibytes << 10)
    };
    extremes(std::fs::read_dir(folder).ok()?.flatten().filter_map(bytes).collect())
}

fn extremes(sizes: Vec<usize>) -> Option<[usize; 2]> {
    Some([*sizes.iter().min()?, *sizes.iter().max()?])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_listing_gives_the_second_level_and_the_last() {
        let folder = tempfile::tempdir().unwrap();
        assert_eq!(listed_in(folder.path()), None);
        let caches = [("1", "64K"), ("1", "64K"), ("2", "2048K"), ("3", "36864K"), ("4", "")];
        for (index, (level, size)) in caches.into_iter().enumerate() {
            let cache = folder.path().join(format!("index{index}"));
            std::fs::create_dir(&cache).unwrap();
            std::fs::write(cache.join("level"), format!("{level}\n")).unwrap();
            std::fs::write(cache.join("size"), format!("{size}\n")).unwrap();
        }
        assert_eq!(listed_in(folder.path()), Some([2 << 20, 36 << 20]));
    }
}
