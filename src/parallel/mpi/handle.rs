//! MPI's calls on a communicator, with their return codes, which the `mpi` crate discards.

use std::ffi::{CStr, c_int};

use mpi::collective::SystemOperation;
use mpi::ffi::{self, MPI_Comm};
use mpi::traits::AsRaw;

use crate::error::{Error, Result};

/// `MPI_MAX_ERROR_STRING` is 256 in Open MPI, and 512 or 1024 in MPICH.
const LONGEST_ERROR: usize = 4096;

/// A live communicator of a running MPI. Dropping it frees nothing.
pub(super) struct Handle(MPI_Comm);

// SAFETY: a communicator is a handle that is valid throughout its process, and is never changed
// here. Which threads may call MPI is the caller's choice at `MPI_Init`, as `Processes` documents.
unsafe impl Send for Handle {}
// SAFETY: as above.
unsafe impl Sync for Handle {}

impl Handle {
    /// # Safety
    /// `raw` stays live for as long as the result is used.
    pub unsafe fn new(raw: MPI_Comm) -> Self {
        Self(raw)
    }

    pub fn rank(&self) -> Result<usize> {
        // SAFETY: the communicator is live, and the answer has room. So it is in the next five.
        Ok(ask("MPI_Comm_rank", |rank| unsafe { ffi::MPI_Comm_rank(self.0, rank) })? as usize)
    }

    pub fn size(&self) -> Result<usize> {
        // SAFETY: as above.
        Ok(ask("MPI_Comm_size", |size| unsafe { ffi::MPI_Comm_size(self.0, size) })? as usize)
    }

    pub fn is_inter(&self) -> Result<bool> {
        // SAFETY: as above.
        let test = |flag| unsafe { ffi::MPI_Comm_test_inter(self.0, flag) };
        Ok(ask("MPI_Comm_test_inter", test)? != 0)
    }

    /// Whether `other` is another communicator of the same processes in the same order.
    pub fn is_congruent(&self, other: &Self) -> Result<bool> {
        // SAFETY: as above; MPI's constants are never written to.
        unsafe {
            let compare = |found| ffi::MPI_Comm_compare(self.0, other.0, found);
            Ok(ask("MPI_Comm_compare", compare)? == ffi::RSMPI_CONGRUENT)
        }
    }

    /// It is collective, as are the rest.
    pub fn duplicate(&self) -> Result<Self> {
        // SAFETY: as above.
        ask("MPI_Comm_dup", |copy| unsafe { ffi::MPI_Comm_dup(self.0, copy) }).map(Self)
    }

    /// The processes on this one's machine.
    pub fn neighbours(&self) -> Result<Self> {
        // SAFETY: as above.
        let split = |part| unsafe {
            let (kind, hints) = (ffi::RSMPI_COMM_TYPE_SHARED, ffi::RSMPI_INFO_NULL);
            ffi::MPI_Comm_split_type(self.0, kind, 0, hints, part)
        };
        ask("MPI_Comm_split_type", split).map(Self)
    }

    pub fn free(mut self) -> Result<()> {
        // SAFETY: it is live, and is not used again.
        check("MPI_Comm_free", unsafe { ffi::MPI_Comm_free(&mut self.0) })
    }

    /// Combines fewer than 2³¹ `values` over all processes. After an error they are as they were.
    pub fn reduce(&self, values: &mut [f64], operation: SystemOperation) -> Result<()> {
        let (own, count) = (values.to_vec(), values.len() as c_int);
        let (from, to) = (own.as_ptr().cast(), values.as_mut_ptr().cast());
        // SAFETY: both buffers hold `count` doubles, and do not overlap.
        let code = unsafe {
            ffi::MPI_Allreduce(from, to, count, ffi::RSMPI_DOUBLE, operation.as_raw(), self.0)
        };
        check("MPI_Allreduce", code).inspect_err(|_| values.copy_from_slice(&own))
    }

    /// Puts each process's words at its place among the `starts`, of which the last is below 2³¹.
    pub fn exchange(&self, own: &[u32], starts: &[usize], all: &mut [u32]) -> Result<()> {
        assert!(starts.last() == Some(&all.len()) && c_int::try_from(all.len()).is_ok());
        let counts = Vec::from_iter(starts.windows(2).map(|ends| (ends[1] - ends[0]) as c_int));
        let starts = Vec::from_iter(starts.iter().map(|&start| start as c_int));
        let (from, to) = (own.as_ptr().cast(), all.as_mut_ptr().cast());
        // SAFETY: the parts lie within `all`, and MPI's constants are never written to.
        check("MPI_Allgatherv", unsafe {
            let (word, count) = (ffi::RSMPI_UINT32_T, own.len() as c_int);
            ffi::MPI_Allgatherv(
                from,
                count,
                word,
                to,
                counts.as_ptr(),
                starts.as_ptr(),
                word,
                self.0,
            )
        })
    }
}

/// What `call` writes.
fn ask<T>(name: &'static str, call: impl FnOnce(*mut T) -> c_int) -> Result<T> {
    let mut answer = std::mem::MaybeUninit::uninit();
    check(name, call(answer.as_mut_ptr()))?;
    // SAFETY: each call above writes its answer if it succeeds.
    Ok(unsafe { answer.assume_init() })
}

fn check(call: &'static str, code: c_int) -> Result<()> {
    // The standard fixes `MPI_SUCCESS` at 0.
    if code == 0 {
        return Ok(());
    }
    let (mut text, mut length) = ([0_u8; LONGEST_ERROR], 0);
    // SAFETY: there is room for the longest message.
    unsafe { ffi::MPI_Error_string(code, text.as_mut_ptr().cast(), &mut length) };
    let cause = CStr::from_bytes_until_nul(&text).unwrap_or_default().to_string_lossy().into();
    Err(Error::Mpi { call, code, cause })
}
