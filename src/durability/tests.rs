use std::fs;
use std::path::Path;
use std::sync::Arc;

use proptest::prelude::*;

use super::*;
use crate::cache::Change;
use crate::error::Error;
use crate::format::store::{FILE_NAME, META, VERSION, VERSION_KEY};
use crate::handle::{Guid, Handle};
use crate::link::{Action, EndpointInfo};
use crate::qos::{Durability, EntityKind, Qos};
use crate::time::Timestamp;

/// A store that format version 1 wrote, with [`sample_records`]. Never write it anew.
const STORE_V1: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/durability/store-v1.redb");

fn record(writer: u8, written: i64, action: Action, key: u8) -> Record {
    let mut qos = Qos::default_for(EntityKind::Writer);
    qos.durability = Durability::Persistent;
    qos.durability_service.history.depth = 2;
    qos.partition = vec!["north".into()];
    let origin = Arc::new(EndpointInfo {
        handle: Handle::NIL,
        guid: Guid([writer; 16]),
        participant: Guid([9; 16]),
        topic_name: "readings".into(),
        type_name: "Reading".into(),
        keyed: true,
        qos,
    });
    let mut change = Change::of_state(action, [0, 0, 0, key][..].into(), Timestamp(written));
    change.payload = (action == Action::Write)
        .then(|| vec![0, 1, 0, 0, key, 0, 0, 0, written as u8, 0, 0, 0].into());
    Record { origin, written: Timestamp(written), change }
}

fn sample_records() -> Vec<Record> {
    use Action::{Dispose, DisposeAndUnregister, Unregister, Write};
    (1..)
        .zip([Write, Write, Dispose, Unregister, DisposeAndUnregister])
        .map(|(at, it)| record(1, at, it, 7))
        .collect()
}

fn described(records: &[Record]) -> String {
    format!("{records:?}")
}

fn puts(records: &[Record]) -> Edits {
    records.iter().map(|record| (record.id(), Some(record.clone()))).collect()
}

fn shelved(records: &[Record]) -> Vec<RecordId> {
    let mut shelf = Shelf::default();
    records.iter().for_each(|record| shelf.insert(record.clone(), Timestamp(0)));
    shelf.history().into_iter().map(Record::id).collect()
}

fn store_with_samples() -> tempfile::TempDir {
    let directory = tempfile::tempdir().unwrap();
    Disk::open(directory.path()).unwrap().commit(3, "readings", &puts(&sample_records())).unwrap();
    directory
}

/// The error of opening a store whose file has these bytes, which must stay as they are.
fn refusal(bytes: &[u8]) -> Option<Error> {
    let directory = tempfile::tempdir().unwrap();
    let file = directory.path().join(FILE_NAME);
    fs::write(&file, bytes).unwrap();
    match Disk::open(directory.path()) {
        Ok(mut disk) => {
            assert_eq!(described(&disk.load(3, "readings").unwrap()), described(&sample_records()));
            None
        }
        Err(error) => {
            assert!(fs::read(&file).unwrap() == bytes, "the file was changed");
            Some(error)
        }
    }
}

proptest! {
    #[test]
    fn shelves_agree_however_often_and_in_whatever_order_they_get_the_samples(
        (writes, shuffled) in prop::collection::vec((0..3_u8, 0..3_u8), 0..20).prop_flat_map(|writes| {
            let twice: Vec<_> = (0..writes.len()).chain(0..writes.len()).collect();
            (Just(writes), Just(twice).prop_shuffle())
        })
    ) {
        let records: Vec<_> = (1..).zip(writes).map(|(at, (writer, key))| record(writer, at, Action::Write, key)).collect();
        let reordered: Vec<_> = shuffled.into_iter().map(|at| records[at].clone()).collect();
        prop_assert_eq!(shelved(&records), shelved(&reordered));
    }
}

#[test]
fn a_stale_keeper_cannot_bring_back_an_ended_instance_and_the_tombstone_goes_in_time() {
    let mut shelf = Shelf::default();
    shelf.insert(record(1, 5, Action::DisposeAndUnregister, 7), Timestamp(5));
    shelf.insert(record(1, 1, Action::Write, 7), Timestamp(6));
    assert_eq!((shelf.history().len(), shelf.snapshot().len()), (0, 1));
    shelf.sweep(Timestamp(601_000_000_000));
    assert!(shelf.snapshot().is_empty());
}

#[test]
fn a_mirrored_shelf_notes_only_what_the_disk_lacks_or_should_lose() {
    let [first, second, third] = [1, 2, 3].map(|at| record(1, at, Action::Write, 7));
    let mut shelf = Shelf::default();
    shelf.insert(third.clone(), Timestamp(3));
    shelf.mirror(vec![first.clone(), second], Timestamp(3));
    let mut edits: Vec<_> =
        shelf.take_edits().into_iter().map(|(id, it)| (id, it.is_some())).collect();
    edits.sort_unstable();
    assert_eq!(edits, [(first.id(), false), (third.id(), true)]);
}

#[test]
fn a_store_returns_what_was_committed_by_domain_and_topic() {
    let directory = store_with_samples();
    let (mut disk, records) = (Disk::open(directory.path()).unwrap(), sample_records());
    disk.commit(4, "other", &puts(&records)).unwrap();
    disk.commit(3, "readings", &[(records[0].id(), None)].into_iter().collect()).unwrap();
    assert_eq!(described(&disk.load(3, "readings").unwrap()), described(&records[1..]));
    assert_eq!(
        (disk.topics(3).unwrap(), disk.load(3, "other").unwrap().len()),
        (vec!["readings".into()], 0)
    );
}

#[test]
fn a_store_of_format_version_1_opens_whole() {
    assert_eq!(refusal(&fs::read(STORE_V1).unwrap()), None);
}

#[test]
fn a_second_keeper_is_refused_until_the_first_has_gone() {
    let directory = store_with_samples();
    let first = Disk::open(directory.path()).unwrap();
    let second = Disk::open(directory.path()).map(drop).unwrap_err();
    assert!(second.to_string().contains("in use by another keeper"), "{second}");
    drop(first);
    assert!(Disk::open(directory.path()).is_ok());
}

#[test]
fn a_newer_format_is_refused() {
    let directory = store_with_samples();
    let file = directory.path().join(FILE_NAME);
    let database = redb::Database::open(&file).unwrap();
    let transaction = database.begin_write().unwrap();
    transaction.open_table(META).unwrap().insert(VERSION_KEY, VERSION + 1).unwrap();
    transaction.commit().unwrap();
    drop(database);
    assert!(refusal(&fs::read(file).unwrap()).unwrap().to_string().contains("format version 2"));
}

#[test]
fn a_damaged_store_is_refused_unless_its_records_are_whole() {
    let whole = fs::read(STORE_V1).unwrap();
    let text = whole.windows(5).rposition(|bytes| bytes == b"north").unwrap();
    let flipped = |at: usize| [&whole[..at], &[!whole[at]], &whole[at + 1..]].concat();
    for bytes in
        [Vec::new(), b"no database".to_vec(), whole[..text].to_vec(), flipped(0), flipped(text)]
    {
        assert!(refusal(&bytes).unwrap().to_string().contains("is damaged"));
    }
    let in_use = (0..whole.len()).filter(|at| whole[*at] != 0 && whole[*at] != 0xff);
    assert!(in_use.step_by(23).take(60).filter_map(|at| refusal(&flipped(at))).count() > 0);
}

#[test]
fn a_path_that_is_no_directory_is_refused() {
    let error = Disk::open(&Path::new(STORE_V1).join("below")).map(drop).unwrap_err();
    assert!(error.to_string().contains("cannot keep PERSISTENT data in"), "{error}");
}
