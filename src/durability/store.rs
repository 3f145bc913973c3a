//! PERSISTENT records in a redb database, one for each directory.

use std::cell::Cell;
use std::fmt::Display;
use std::fs::{self, File, TryLockError};
use std::io;
use std::os::unix::fs::FileExt;
use std::panic::{self, AssertUnwindSafe};
use std::path::{Path, PathBuf};

use redb::backends::InMemoryBackend;
use redb::{
    BackendError, Database, ReadableDatabase, ReadableTable, StorageBackend, WriteTransaction,
};

use crate::error::{Error, Result};
use crate::format::store::{FILE_NAME, LOCK_NAME, META, RECORDS, VERSION, VERSION_KEY};
use crate::process::CloseOnFork;
use crate::protocol::durable_history::Edits;
use crate::protocol::durable_record::DurableRecord;

/// The records are in memory anyway.
const CACHE_BYTES: usize = 4 << 20;

type Failure = Box<dyn std::error::Error>;

pub struct Store {
    file: PathBuf,
    /// None after a failure, when redb must be opened anew.
    database: Option<Database>,
    _lock: DirectoryLock,
}

impl Store {
    /// Opens or creates the store in `directory`. If that fails, its data is as it was.
    pub fn open(directory: &Path) -> Result<Self> {
        let unusable = |cause: &dyn Display| {
            Error::Other(format!(
                "cannot keep PERSISTENT data in {directory:?}: {cause}; use a directory that can be written"
            ))
        };
        fs::create_dir_all(directory).map_err(|cause| unusable(&cause))?;
        let lock = CloseOnFork::open(|| File::create(directory.join(LOCK_NAME)));
        let lock = lock.map_err(|cause| unusable(&cause))?;
        lock.try_lock().map_err(|cause| match cause {
            TryLockError::WouldBlock => Error::PreconditionNotMet(format!(
                "the directory {directory:?} is in use by another keeper; stop that process, or give this one a directory of its own"
            )),
            TryLockError::Error(cause) => unusable(&cause),
        })?;
        let file = directory.join(FILE_NAME);
        let lock = DirectoryLock(lock);
        let is_clean = match fs::read(&file) {
            Ok(bytes) => inspect(&file, &bytes)?,
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => {
                create(directory, &file).map_err(|cause| unusable(&cause))?;
                true
            }
            Err(cause) => return Err(unusable(&cause)),
        };
        let mut store = Self { file, database: None, _lock: lock };
        store.with_database("open", |database| Ok(is_clean || database.check_integrity()?))?;
        Ok(store)
    }

    /// The names of the topics that have records in a domain.
    pub fn topics(&mut self, domain: u32) -> Result<Vec<String>> {
        self.with_database("read", |database| {
            let table = database.begin_read()?.open_table(RECORDS)?;
            let mut names: Vec<String> = Vec::new();
            for entry in table.range((domain, "", i64::MIN, [0; 16])..)? {
                let (key, _) = entry?;
                let (of, name, ..) = key.value();
                if of == domain && names.last().is_none_or(|last| last != name) {
                    names.push(name.into());
                }
            }
            Ok(names)
        })
    }

    pub fn load(&mut self, domain: u32, topic: &str) -> Result<Vec<DurableRecord>> {
        self.with_database("read", |database| {
            let table = database.begin_read()?.open_table(RECORDS)?;
            let all = (domain, topic, i64::MIN, [0; 16])..=(domain, topic, i64::MAX, [u8::MAX; 16]);
            let decode =
                |bytes: &[u8]| DurableRecord::decode(topic, bytes).ok_or("a record is malformed");
            table.range(all)?.map(|entry| Ok(decode(entry?.1.value())?)).collect()
        })
    }

    /// Applies all edits or none. They survive a crash or a power cut once this returns.
    pub fn commit(&mut self, domain: u32, topic: &str, edits: &Edits) -> Result<()> {
        self.with_database("write", |database| {
            let transaction = begin_write(database)?;
            let mut table = transaction.open_table(RECORDS)?;
            for (id, record) in edits {
                let key = (domain, topic, id.written.0, id.writer.0);
                match record {
                    Some(record) => table.insert(key, &*record.encode())?,
                    None => table.remove(key)?,
                };
            }
            drop(table);
            Ok(transaction.commit()?)
        })
    }

    fn with_database<T>(
        &mut self,
        verb: &str,
        action: impl FnOnce(&mut Database) -> Result<T, Failure>,
    ) -> Result<T> {
        let outcome = guarded(|| {
            let reopen = || open_database(File::options().read(true).write(true).open(&self.file)?);
            let mut database = self.database.take().map_or_else(reopen, Ok)?;
            Ok((action(&mut database)?, database))
        });
        let (result, database) = outcome.map_err(|cause| {
            Error::OutOfResources(format!(
                "cannot {verb} the store {:?}: {cause}; what it held is unchanged",
                self.file
            ))
        })?;
        self.database = Some(database);
        Ok(result)
    }
}

/// A child that is between `fork` and closing its copy must not hold the lock beyond our use of it.
struct DirectoryLock(CloseOnFork<File>);

impl Drop for DirectoryLock {
    fn drop(&mut self) {
        let _ = self.0.unlock();
    }
}

/// redb's own backend locks the file, and a forked child would keep that lock. The directory's is
/// enough.
#[derive(Debug)]
struct UnlockedFile(File);

impl StorageBackend for UnlockedFile {
    fn len(&self) -> Result<u64, BackendError> {
        Ok(self.0.metadata()?.len())
    }

    fn read(&self, offset: u64, out: &mut [u8]) -> Result<(), BackendError> {
        Ok(self.0.read_exact_at(out, offset)?)
    }

    fn set_len(&self, length: u64) -> Result<(), BackendError> {
        Ok(self.0.set_len(length)?)
    }

    fn sync_data(&self) -> Result<(), BackendError> {
        Ok(self.0.sync_data()?)
    }

    fn write(&self, offset: u64, data: &[u8]) -> Result<(), BackendError> {
        Ok(self.0.write_all_at(data, offset)?)
    }
}

fn open_database(file: File) -> Result<Database, Failure> {
    Ok(Database::builder().set_cache_size(CACHE_BYTES).create_with_backend(UnlockedFile(file))?)
}

/// With two phases, a commit that fails its checksum is known to be damaged. With one, redb would
/// take it for an interrupted commit and silently return to the one before.
fn begin_write(database: &Database) -> Result<WriteTransaction, Failure> {
    let mut transaction = database.begin_write()?;
    transaction.set_two_phase_commit(true);
    Ok(transaction)
}

/// The file gets its name only when it is complete, so a short one is always a damaged one.
fn create(directory: &Path, file: &Path) -> Result<(), Failure> {
    let draft = file.with_extension("draft");
    let empty = File::options().read(true).write(true).create(true).truncate(true).open(&draft)?;
    let database = open_database(empty)?;
    let transaction = begin_write(&database)?;
    transaction.open_table(META)?.insert(VERSION_KEY, VERSION)?;
    transaction.open_table(RECORDS)?;
    transaction.commit()?;
    drop(database);
    fs::rename(&draft, file)?;
    Ok(File::open(directory)?.sync_all()?)
}

/// Checks a copy in memory, because redb writes to any file that it opens. False if its data is
/// whole, but redb would mend its account of free pages: for a wrong checksum it fails.
fn inspect(file: &Path, bytes: &[u8]) -> Result<bool> {
    let version = guarded(|| {
        let copy = InMemoryBackend::new();
        copy.set_len(bytes.len() as u64)?;
        copy.write(0, bytes)?;
        let mut database = Database::builder().create_with_backend(copy)?;
        let is_clean = database.check_integrity()?;
        let meta = database.begin_read()?.open_table(META)?;
        let version = meta.get(VERSION_KEY)?;
        Ok((version.ok_or("it has no format version")?.value(), is_clean))
    });
    match version {
        Ok((VERSION, is_clean)) => Ok(is_clean),
        Ok((version, _)) => Err(Error::PreconditionNotMet(format!(
            "the store {file:?} has format version {version}, and this release knows {VERSION}; use a newer release"
        ))),
        Err(cause) => Err(Error::InvalidData(format!(
            "the store {file:?} is damaged ({cause}) and was left as it is; restore it from a backup, or move it away to start empty"
        ))),
    }
}

thread_local!(static IS_GUARDED: Cell<bool> = const { Cell::new(false) });

/// Whether a panic on this thread would be reported as a damaged store.
pub fn expects_panic() -> bool {
    IS_GUARDED.get()
}

/// redb panics on some damaged files. That becomes an error, after the process's hook has run.
fn guarded<T>(action: impl FnOnce() -> Result<T, Failure>) -> Result<T, Failure> {
    IS_GUARDED.set(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(action));
    IS_GUARDED.set(false);
    outcome.unwrap_or_else(|_| Err("its structure is broken".into()))
}
