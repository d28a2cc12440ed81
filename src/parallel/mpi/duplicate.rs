//! Our duplicates of the callers' communicators, and how they are freed.
//!
//! `MPI_Comm_free` is collective, but processes drop their values at different times and on any
//! thread. So a drop only retires a duplicate. The next duplication by the same processes frees those
//! that all of them have retired, and `MPI_Finalize` the rest.

use std::mem::ManuallyDrop;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};

use mpi::collective::SystemOperation;

use super::handle::Handle;
use crate::error::Result;

pub(super) struct Duplicate {
    pub handle: ManuallyDrop<Handle>,
    /// Given by its first process, so it names the same duplicate on all. It is at least 1.
    serial: u64,
}

fn retired() -> MutexGuard<'static, Vec<(u64, Handle)>> {
    static RETIRED: Mutex<Vec<(u64, Handle)>> = Mutex::new(Vec::new());
    RETIRED.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Duplicate {
    /// It is collective.
    pub fn of(original: &Handle) -> Result<Self> {
        static NEXT_SERIAL: AtomicU64 = AtomicU64::new(1);
        let handle = original.duplicate()?;
        let own = if handle.rank()? == 0 { NEXT_SERIAL.fetch_add(1, Relaxed) } else { 0 };
        let serial = largest(&handle, own)?;
        free_retired(&handle)?;
        Ok(Self { handle: ManuallyDrop::new(handle), serial })
    }
}

impl Drop for Duplicate {
    fn drop(&mut self) {
        // SAFETY: it is not used again.
        retired().push((self.serial, unsafe { ManuallyDrop::take(&mut self.handle) }));
    }
}

/// Frees the duplicates that have the processes of `group`, and that all of those have retired.
fn free_retired(group: &Handle) -> Result<()> {
    // They are taken off the list, so that no lock is held while other processes are waited for.
    let is_ours = |(_, old): &mut (u64, Handle)| matches!(group.is_congruent(old), Ok(true));
    let mut ours = Vec::from_iter(retired().extract_if(.., is_ours));
    ours.sort_by_key(|&(serial, _)| serial);
    loop {
        let newest = largest(group, ours.last().map_or(0, |&(serial, _)| serial))?;
        if newest == 0 {
            return Ok(());
        }
        let own = ours.pop_if(|(serial, _)| *serial == newest);
        let is_in_use = largest(group, u64::from(own.is_none()))? == 1;
        match own {
            Some((_, old)) if !is_in_use => old.free()?,
            kept => retired().extend(kept),
        }
    }
}

fn largest(group: &Handle, own: u64) -> Result<u64> {
    let mut values = [own as f64];
    group.reduce(&mut values, SystemOperation::max())?;
    Ok(values[0] as u64)
}
