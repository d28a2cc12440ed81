//! The file that is written in place of another, until it is complete.

use std::fs::OpenOptions;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use tempfile::NamedTempFile;

/// No signal interrupts the wait for the disk, so no more than this is waited for at a time.
const SYNC_EVERY: usize = 16 << 20;

/// The paths of all drafts that exist.
static LISTED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn listed() -> MutexGuard<'static, Vec<PathBuf>> {
    LISTED.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Dropping it removes the file, and then its listing.
pub(super) struct Draft {
    file: NamedTempFile,
    _listing: Listing,
    unsynced: usize,
}

struct Listing(PathBuf);

impl Drop for Listing {
    fn drop(&mut self) {
        listed().retain(|path| *path != self.0);
    }
}

impl Draft {
    /// An empty file that can take the place of `path`.
    pub fn beside(path: &Path) -> io::Result<Self> {
        // Renaming would get round a file's write protection, so ask for the right to write first.
        let permissions = match OpenOptions::new().write(true).open(path) {
            Ok(old) => Some(old.metadata()?.permissions()),
            Err(error) if error.kind() == io::ErrorKind::NotFound => None,
            Err(error) => return Err(error),
        };
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
        let draft = Self::create_in(folder.unwrap_or(Path::new(".")))?;
        if let Some(permissions) = permissions {
            draft.file.as_file().set_permissions(permissions)?;
        }
        Ok(draft)
    }

    fn create_in(folder: &Path) -> io::Result<Self> {
        let mut listed = listed();
        // Created like any other file, since `tempfile` would make it private to its owner.
        let file = tempfile::Builder::new()
            .prefix(".rnbpg-")
            .make_in(folder, |draft| OpenOptions::new().write(true).create_new(true).open(draft))?;
        listed.push(file.path().to_owned());
        Ok(Self { _listing: Listing(file.path().to_owned()), file, unsynced: 0 })
    }

    /// Takes the place of `path`, once all of it is on the disk.
    pub fn replace(self, path: &Path) -> io::Result<()> {
        self.file.as_file().sync_all()?;
        self.file.persist(path).map(drop).map_err(|failure| failure.error)
    }
}

impl Write for Draft {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.unsynced >= SYNC_EVERY {
            self.file.as_file().sync_data()?;
            self.unsynced = 0;
        }
        let count = self.file.as_file().write(&bytes[..bytes.len().min(SYNC_EVERY)])?;
        self.unsynced += count;
        Ok(count)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Removes all drafts, for a process that is about to exit. Threads that write files then block.
#[cfg(feature = "cli")]
pub fn abandon_drafts() {
    // The lock may never come: this can be the thread that holds it, and ran out of memory.
    for _ in 0..50 {
        if let Ok(listed) = LISTED.try_lock() {
            listed.iter().for_each(|path| _ = std::fs::remove_file(path));
            return std::mem::forget(listed);
        }
        std::thread::sleep(std::time::Duration::from_millis(1));
    }
}
