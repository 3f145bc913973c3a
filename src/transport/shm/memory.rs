//! Memory that another process maps too. It has no name, so it goes with its last mapping.
//!
//! The other process may change it at any time. So nothing read from it is assumed to stay the same:
//! every access checks its own bounds.

use std::io;
use std::ops::Range;
use std::os::fd::{AsFd, OwnedFd};
use std::ptr::{self, NonNull};
use std::sync::atomic::{AtomicU32, AtomicU64};

use rustix::fs::{self, MemfdFlags, SealFlags};
use rustix::io::Errno;
use rustix::mm::{self, Advice, MapFlags, MprotectFlags, ProtFlags};
use rustix::process::{Resource, getrlimit};

use crate::process::Origin;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum PeerMay {
    Read,
    Write,
}

pub struct Mapping {
    start: NonNull<u8>,
    size: usize,
    origin: Origin,
}

// SAFETY: the memory belongs to no thread, and is only copied or accessed atomically.
unsafe impl Send for Mapping {}
// SAFETY: as above.
unsafe impl Sync for Mapping {}

impl Mapping {
    /// Zeros, which take no memory until they are touched.
    pub fn create(name: &str, size: usize, access: PeerMay) -> io::Result<(Self, OwnedFd)> {
        // Growing a file past that limit would raise SIGXFSZ.
        if getrlimit(Resource::Fsize).current.is_some_and(|limit| limit < size as u64) {
            return Err(Errno::FBIG.into());
        }
        let file = fs::memfd_create(name, MemfdFlags::CLOEXEC | MemfdFlags::ALLOW_SEALING)?;
        fs::ftruncate(&file, size as u64)?;
        let mapping = Self::map(&file, size, PeerMay::Write)?;
        let mut seals = SealFlags::SHRINK | SealFlags::GROW | SealFlags::SEAL;
        // That spares the mapping just made, and binds even root.
        seals.set(SealFlags::FUTURE_WRITE, access == PeerMay::Read);
        fs::fcntl_add_seals(&file, seals)?;
        Ok((mapping, file))
    }

    /// Refuses any file in which a page could be missing later, which would raise SIGBUS.
    pub fn open(file: &OwnedFd, size: usize, access: PeerMay) -> io::Result<Self> {
        if !fs::fcntl_get_seals(file)?.contains(SealFlags::SHRINK)
            || fs::fstatfs(file)?.f_type != libc::TMPFS_MAGIC as fs::FsWord
            || usize::try_from(fs::fstat(file)?.st_size) != Ok(size)
        {
            return Err(Errno::INVAL.into());
        }
        Self::map(file, size, access)
    }

    fn map(file: &OwnedFd, size: usize, access: PeerMay) -> io::Result<Self> {
        let mut protection = MprotectFlags::READ;
        protection.set(MprotectFlags::WRITE, access == PeerMay::Write);
        // SAFETY: the kernel chooses the address, and the other calls concern only that mapping.
        unsafe {
            // After `mlockall`, a mapping that can be accessed would be filled at once.
            let (none, shared) = (ProtFlags::empty(), MapFlags::SHARED);
            let start = mm::mmap(ptr::null_mut(), size, none, shared, file.as_fd(), 0)?;
            let mapped = NonNull::new(start.cast()).ok_or(Errno::NOMEM)?;
            let mapping = Self { start: mapped, size, origin: Origin::here() };
            let _ = mm::munlock(start, size);
            mm::mprotect(start, size, protection)?;
            mm::madvise(start, size, Advice::LinuxDontFork)?;
            Ok(mapping)
        }
    }

    pub fn size(&self) -> usize {
        self.size
    }

    /// A forked child has the object, but not the memory.
    pub fn is_inherited(&self) -> bool {
        self.origin.is_inherited()
    }

    #[inline]
    pub fn address(&self, offset: usize, length: usize) -> *mut u8 {
        assert!(offset <= self.size && length <= self.size - offset);
        self.start.as_ptr().wrapping_add(offset)
    }

    #[inline]
    pub fn word(&self, offset: usize) -> &AtomicU32 {
        assert!(offset.is_multiple_of(4));
        // SAFETY: it is aligned, and within the mapping.
        unsafe { AtomicU32::from_ptr(self.address(offset, 4).cast()) }
    }

    #[inline]
    pub fn counter(&self, offset: usize) -> &AtomicU64 {
        assert!(offset.is_multiple_of(8));
        // SAFETY: as above.
        unsafe { AtomicU64::from_ptr(self.address(offset, 8).cast()) }
    }

    /// For a mapping that may be written.
    #[inline]
    pub fn write(&self, offset: usize, bytes: &[u8]) {
        // SAFETY: the place is within the mapping, and no reference to it exists.
        unsafe { self.address(offset, bytes.len()).copy_from(bytes.as_ptr(), bytes.len()) };
    }

    #[inline]
    pub fn read(&self, offset: usize, into: &mut [u8]) {
        // SAFETY: the place is within the mapping, and any bytes are valid.
        unsafe { self.address(offset, into.len()).copy_to(into.as_mut_ptr(), into.len()) };
    }

    /// A sample in a segment. Only its writer could change it, and that only by breaking the protocol.
    #[inline]
    pub fn bytes(&self, range: Range<usize>) -> &[u8] {
        // SAFETY: the bytes are within the mapping, and those who read samples check every length
        // that they use.
        unsafe { std::slice::from_raw_parts(self.address(range.start, range.len()), range.len()) }
    }

    /// Gives the whole pages in the range back. They read as zeros afterwards.
    pub fn discard(&self, range: Range<usize>) {
        let page = rustix::param::page_size();
        let (start, end) = (range.start.next_multiple_of(page), range.end / page * page);
        if let Some(length) = end.checked_sub(start).filter(|length| *length > 0) {
            // SAFETY: the pages are within the mapping, and no reference to them exists.
            let _ = unsafe {
                mm::madvise(self.address(start, length).cast(), length, Advice::LinuxRemove)
            };
        }
    }
}

impl Drop for Mapping {
    fn drop(&mut self) {
        if !self.is_inherited() {
            // SAFETY: nothing refers to the memory any more.
            let _ = unsafe { mm::munmap(self.start.as_ptr().cast(), self.size) };
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_peer_that_may_read_can_neither_write_nor_shorten() {
        let (ours, file) = Mapping::create("test", 8192, PeerMay::Read).unwrap();
        ours.write(5000, b"abc");
        assert_eq!(Mapping::open(&file, 8192, PeerMay::Read).unwrap().bytes(5000..5003), b"abc");
        assert!(Mapping::open(&file, 8192, PeerMay::Write).is_err());
        assert_eq!(rustix::io::pwrite(&file, b"x", 5000), Err(Errno::PERM));
        assert_eq!(fs::ftruncate(&file, 0), Err(Errno::PERM));
        let punch = fs::FallocateFlags::PUNCH_HOLE | fs::FallocateFlags::KEEP_SIZE;
        assert_eq!(fs::fallocate(&file, punch, 0, 8192), Err(Errno::PERM));
    }

    #[test]
    fn a_file_that_is_short_or_could_shrink_is_refused() {
        let (_, file) = Mapping::create("test", 4096, PeerMay::Write).unwrap();
        assert!(Mapping::open(&file, 8192, PeerMay::Read).is_err());
        let unsealed = fs::memfd_create("test", MemfdFlags::ALLOW_SEALING).unwrap();
        fs::ftruncate(&unsealed, 4096).unwrap();
        assert!(Mapping::open(&unsealed, 4096, PeerMay::Read).is_err());
    }
}
