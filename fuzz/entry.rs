//! What `driver.cpp` calls. `run` compiles it into the engine, whose parsers are private.

use std::ffi::{CStr, c_char};

use super::{parsers, typed_input};
use crate::format::control::Record;
use crate::qos::{self, EntityKind};

fn control(input: &[u8]) -> bool {
    // Framed, so that the fuzzer need not keep a length in step with its changes.
    let framed = [&[0, 1, 0, 0][..], &(input.len() as u32).to_le_bytes(), input].concat();
    let Some(record) = Record::decode(input).or_else(|| Record::decode(&framed)) else {
        return false;
    };
    assert_eq!(Record::decode(&record.encode()).as_ref(), Some(&record));
    record.subject().key_hash();
    if let Record::Topic(_, topic) = record
        && let Some(theirs) = topic.qos.into_qos(EntityKind::Topic)
    {
        let ours = qos::Qos::default_for(EntityKind::Reader);
        let _ = theirs.check(EntityKind::Topic, &topic.name);
        let _ = qos::incompatibilities(&theirs, &ours);
        let _ = qos::disjoint_partitions(&theirs.partition, &[topic.name.clone()]);
    }
    true
}

/// Whether the parser called `target` accepts the input.
///
/// # Safety
///
/// `target` is a C string, and `data` points to `size` bytes.
#[unsafe(no_mangle)]
unsafe extern "C" fn vigil_fuzz(target: *const c_char, data: *const u8, size: usize) -> bool {
    // SAFETY: as the caller promises.
    let (target, input) =
        unsafe { (CStr::from_ptr(target), std::slice::from_raw_parts(data, size)) };
    match target.to_bytes() {
        b"cdr" => parsers::cdr(input),
        b"sql" => parsers::sql(input),
        b"sql-formed" => parsers::well_formed_sql(input),
        b"idl" => parsers::idl(input),
        b"xml" => parsers::xml(input),
        b"json" => typed_input::json(input),
        b"descriptor" => typed_input::descriptor(input),
        b"objects" => typed_input::type_objects(input),
        b"mcap" => typed_input::mcap(input),
        b"control" => control(input),
        b"ring" => crate::transport::receive_from_ring(input).0,
        _ => panic!("there is no fuzz target {target:?}"),
    }
}
