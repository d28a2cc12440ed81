//! Sets of logical CPUs, by the system's numbers.

/// The CPUs that Linux's `cpu_set_t` holds.
pub(crate) const MOST_CPUS: usize = 1024;

/// Laid out as the kernel's affinity mask.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(transparent)]
pub(crate) struct CpuSet([usize; MOST_CPUS / WORD]);

const WORD: usize = usize::BITS as usize;

impl CpuSet {
    pub fn iter(self) -> impl Iterator<Item = usize> {
        (0..MOST_CPUS).filter(move |cpu| self.0[cpu / WORD] >> (cpu % WORD) & 1 == 1)
    }

    pub fn count(self) -> usize {
        self.0.iter().map(|word| word.count_ones() as usize).sum()
    }
}

impl FromIterator<usize> for CpuSet {
    fn from_iter<I: IntoIterator<Item = usize>>(cpus: I) -> Self {
        let mut set = Self::default();
        for cpu in cpus.into_iter().filter(|&cpu| cpu < MOST_CPUS) {
            set.0[cpu / WORD] |= 1 << (cpu % WORD);
        }
        set
    }
}
