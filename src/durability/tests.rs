use std::fs;
use std::path::Path;
use std::sync::Arc;

use proptest::prelude::*;

use super::store::Store;
use crate::cache::Action;
use crate::cache::Change;
use crate::error::Error;
use crate::format::store::{FILE_NAME, META, VERSION, VERSION_KEY};
use crate::handle::{Guid, Handle};
use crate::info::EndpointInfo;
use crate::protocol::durable_history::{DurableHistory, Edits};
use crate::protocol::durable_record::{DurableRecord, RecordId};
use crate::qos::{Durability, EntityKind, Qos};
use crate::time::Timestamp;

/// A store that format version 1 wrote, with [`sample_records`]. Never write it anew.
const STORE_V1: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/durability/store-v1.redb");

fn record(writer: u8, written: i64, action: Action, key: u8) -> DurableRecord {
    let mut qos = Qos::default_for(EntityKind::Writer);
    qos.durability = Durability::Persistent;
    qos.durability_service.history.depth = 2;
    qos.partition = vec!["north".into()];
    let origin = Arc::new(EndpointInfo {
        data_type: Default::default(),
        handle: Handle::NIL,
        guid: Guid([writer; 16]),
        participant: Guid([9; 16]),
        topic_name: "readings".into(),
        type_name: "Reading".into(),
        keyed: true,
        qos: qos.shared(),
    });
    let mut change = Change::of_state(action, [0, 0, 0, key][..].into(), Timestamp(written));
    change.payload = (action == Action::Write)
        .then(|| vec![0, 1, 0, 0, key, 0, 0, 0, written as u8, 0, 0, 0].into());
    DurableRecord { origin, written: Timestamp(written), change }
}

fn sample_records() -> Vec<DurableRecord> {
    use Action::{Dispose, DisposeAndUnregister, Unregister, Write};
    (1..)
        .zip([Write, Write, Dispose, Unregister, DisposeAndUnregister])
        .map(|(at, it)| record(1, at, it, 7))
        .collect()
}

fn described(records: &[DurableRecord]) -> String {
    format!("{records:?}")
}

fn puts(records: &[DurableRecord]) -> Edits {
    records.iter().map(|record| (record.id(), Some(record.clone()))).collect()
}

fn kept(records: &[DurableRecord]) -> Vec<RecordId> {
    let mut history = DurableHistory::default();
    records.iter().for_each(|record| history.insert(record.clone(), Timestamp(0)));
    history.records().into_iter().map(DurableRecord::id).collect()
}

fn store_with_samples() -> tempfile::TempDir {
    let directory = tempfile::tempdir().unwrap();
    Store::open(directory.path()).unwrap().commit(3, "readings", &puts(&sample_records())).unwrap();
    directory
}

/// The error of opening a store whose file has these bytes, which must stay as they are.
fn refusal(bytes: &[u8]) -> Option<Error> {
    let directory = tempfile::tempdir().unwrap();
    let file = directory.path().join(FILE_NAME);
    fs::write(&file, bytes).unwrap();
    match Store::open(directory.path()) {
        Ok(mut store) => {
            assert_eq!(
                described(&store.load(3, "readings").unwrap()),
                described(&sample_records())
            );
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
    fn keepers_agree_however_often_and_in_whatever_order_they_get_the_samples(
        (writes, shuffled) in prop::collection::vec((0..3_u8, 0..3_u8), 0..20).prop_flat_map(|writes| {
            let twice: Vec<_> = (0..writes.len()).chain(0..writes.len()).collect();
            (Just(writes), Just(twice).prop_shuffle())
        })
    ) {
        let records: Vec<_> = (1..).zip(writes).map(|(at, (writer, key))| record(writer, at, Action::Write, key)).collect();
        let reordered: Vec<_> = shuffled.into_iter().map(|at| records[at].clone()).collect();
        prop_assert_eq!(kept(&records), kept(&reordered));
    }
}

#[test]
fn a_stale_keeper_cannot_bring_back_an_ended_instance_and_the_tombstone_goes_in_time() {
    let mut history = DurableHistory::default();
    history.insert(record(1, 5, Action::DisposeAndUnregister, 7), Timestamp(5));
    history.insert(record(1, 1, Action::Write, 7), Timestamp(6));
    assert_eq!((history.records().len(), history.snapshot().len()), (0, 1));
    history.sweep(Timestamp(601_000_000_000));
    assert!(history.snapshot().is_empty());
}

#[test]
fn a_mirrored_history_notes_only_what_the_disk_lacks_or_should_lose() {
    let [first, second, third] = [1, 2, 3].map(|at| record(1, at, Action::Write, 7));
    let mut history = DurableHistory::default();
    history.insert(third.clone(), Timestamp(3));
    history.mirror(vec![first.clone(), second], Timestamp(3));
    let mut edits: Vec<_> =
        history.take_edits().into_iter().map(|(id, it)| (id, it.is_some())).collect();
    edits.sort_unstable();
    assert_eq!(edits, [(first.id(), false), (third.id(), true)]);
}

#[test]
fn a_store_returns_what_was_committed_by_domain_and_topic() {
    let directory = store_with_samples();
    let (mut store, records) = (Store::open(directory.path()).unwrap(), sample_records());
    store.commit(4, "other", &puts(&records)).unwrap();
    store.commit(3, "readings", &[(records[0].id(), None)].into_iter().collect()).unwrap();
    assert_eq!(described(&store.load(3, "readings").unwrap()), described(&records[1..]));
    assert_eq!(
        (store.topics(3).unwrap(), store.load(3, "other").unwrap().len()),
        (vec!["readings".into()], 0)
    );
}

#[test]
fn a_store_of_format_version_1_opens_whole() {
    assert_eq!(refusal(&fs::read(STORE_V1).unwrap()), None);
}

#[test]
fn a_store_opens_again_and_again() {
    let directory = tempfile::tempdir().unwrap();
    let released = Path::new(STORE_V1).with_file_name("store-0.1.redb");
    fs::copy(released, directory.path().join(FILE_NAME)).unwrap();
    let open = |_| Store::open(directory.path()).unwrap().topics(7).unwrap();
    let topics = [(); 4].map(open);
    assert!(!topics[0].is_empty() && topics.iter().all(|it| *it == topics[0]));
}

#[test]
fn a_second_keeper_is_refused_until_the_first_has_gone() {
    let directory = store_with_samples();
    let first = Store::open(directory.path()).unwrap();
    let second = Store::open(directory.path()).map(drop).unwrap_err();
    assert!(second.to_string().contains("in use by another keeper"), "{second}");
    drop(first);
    assert!(Store::open(directory.path()).is_ok());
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
    let error = Store::open(&Path::new(STORE_V1).join("below")).map(drop).unwrap_err();
    assert!(error.to_string().contains("cannot keep PERSISTENT data in"), "{error}");
}
