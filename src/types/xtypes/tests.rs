//! `tests/python` compares the hashes with those of Cyclone DDS.

use super::{Hash, Incomplete};
use crate::types::DataType;
use crate::types::model::Shape;

const IDL: &str = "
    enum Mode { IDLE, @value(7) RUN };
    @bit_bound(8) bitmask Flags { A, @position(5) B };
    @appendable union Choice switch (Mode) { case RUN: uint8 small; default: wstring<300> text; };
    union Given switch (long) { case 1: @id(1) long one; };
    @mutable struct Base { @key @id(9) string<4> name; };
    @mutable struct T : Base {
        Flags flags; Given given; @optional Choice choice; sequence<Mode, 1000> modes; short grid[2][300];
        @external @must_understand Base other;
    };";

#[test]
fn a_type_comes_back_from_its_objects() {
    let ours = DataType::from_idl(IDL, "T").unwrap();
    let (root, objects) = ours.complete_objects().unwrap();
    let object_of = |hash: &Hash| objects.iter().find(|it| it.0 == *hash).map(|it| it.1.clone());
    let theirs = DataType::of_objects("T", &root, &object_of).unwrap();
    assert_eq!(theirs.type_objects(), ours.type_objects());
    assert_eq!(
        theirs
            .definitions()
            .0
            .defined()
            .filter(|it| matches!(&it.shape, Shape::Union(it) if it.has_given_ids))
            .count(),
        1
    );

    let only_root = |hash: &Hash| object_of(hash).filter(|_| *hash == root);
    assert_eq!(DataType::of_objects("T", &root, &only_root), Err(Incomplete::Missing));
    let itself = |_: &Hash| object_of(&root);
    assert!(matches!(DataType::of_objects("T", &root, &itself), Err(Incomplete::Unusable(_))));
}

#[test]
fn a_recursive_type_has_no_objects() {
    assert!(
        DataType::from_idl("struct T { sequence<T> children; };", "T")
            .unwrap()
            .type_objects()
            .is_err()
    );
}
