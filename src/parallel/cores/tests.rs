//! Counts on machines that are larger than the one at hand.

use std::ops::Range;

use super::{Cores, ThreadLimit, Threads};

impl Cores {
    /// These cores of a machine that has 64, each with two logical CPUs.
    pub(crate) fn imagined(cores: Range<usize>, quota: Option<usize>) -> Self {
        Self {
            cpus: cores.clone().flat_map(|core| [core, core + 64]).collect(),
            is_whole_machine: cores.len() == 64,
            cores: cores.collect(),
            quota,
            unbound_share: None,
        }
    }
}

/// The default count of each rank on one machine.
fn shares(ranks: &[Range<usize>], quota: Option<usize>) -> Vec<usize> {
    let all = Vec::from_iter(ranks.iter().map(|cores| Cores::imagined(cores.clone(), quota)));
    let own_terms = |cores: &Cores| cores.share(|terms| Err(terms.to_vec())).unwrap_err();
    let add_up = |sums: &mut [f64]| {
        sums.fill(0.0);
        for terms in all.iter().map(own_terms) {
            sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
        }
        Ok::<(), ()>(())
    };
    all.iter().map(|cores| cores.share(add_up).unwrap().unwrap_or(cores.usual()).count).collect()
}

#[test]
fn ranks_divide_the_cores_that_they_have_in_common() {
    assert_eq!(shares(&[0..64, 0..64], None), [32, 32]);
    assert_eq!(shares(&[8..16, 8..16, 8..16, 8..16], None), [2; 4]);
    assert_eq!(shares(&[0..32, 0..32, 32..64], None), [16, 16, 32]);
    assert_eq!(shares(&[0..8, 8..12], None), [8, 4]);
    assert_eq!(shares(&vec![0..12; 6], None), [2; 6]);
    assert_eq!(shares(&vec![0..2; 5], None), [1; 5]);
    assert_eq!(shares(&[0..64, 0..64], Some(6)), [3, 3]);
}

#[test]
fn a_launcher_is_blamed_only_for_cores_that_the_rank_would_use() {
    let bound = |share| Cores { unbound_share: Some(share), ..Cores::imagined(0..1, None) };
    assert_eq!(bound(32).usual(), Threads::new(1, ThreadLimit::MpiBinding));
    assert_eq!(bound(1).usual(), Threads::new(1, ThreadLimit::Cpuset));
    assert_eq!(bound(1).most(), Threads::new(2, ThreadLimit::MpiBinding));
}
