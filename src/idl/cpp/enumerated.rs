//! Enums, bitmasks and bitsets. Each function gives a declaration and the members of its `Layout`.

use super::class::{Class, block, indented, switch};
use super::names::{DETAIL, Names, of_primitive, quoted};
use crate::idl::resolve::{Bitfield, Item};
use crate::types::model::{Bitmask, Enum};

pub fn enumeration(names: &Names, item: &Item, enumeration: &Enum) -> (String, Vec<String>) {
    let local = names.local(item);
    let own = names.qualify(item, &local);
    let enumerators = || {
        enumeration.enumerators.iter().map(|(name, value)| (name, names.identifier(name), value))
    };
    let lines: Vec<String> =
        enumerators().map(|(_, name, value)| format!("{name} = {value},")).collect();
    let holder = of_primitive(enumeration.holder);
    let cases = enumerators().map(|(idl_name, name, _)| {
        (format!("{own}::{name}"), format!("return {};", quoted(idl_name.as_bytes())))
    });
    let look_up = block(&[switch("value", cases, "return nullptr;")]);
    (
        format!("enum class {local} : {holder} {{\n{}}};\n", indented(&lines)),
        vec![format!("static constexpr const char* enumerator({own} value) {look_up}")],
    )
}

pub fn bitmask(
    names: &Names,
    item: &Item,
    bitmask: &Bitmask,
    flags: &[(String, u32)],
) -> (String, Vec<String>) {
    let holder = of_primitive(bitmask.holder);
    let flag = |(name, position): &(String, u32)| {
        format!(
            "{} = {:#x}U,",
            names.in_namespace(name, item.scope.module_count, false),
            1u64 << position
        )
    };
    let lines: Vec<String> = flags.iter().map(flag).collect();
    let (bits, local) = (names.flags(item), names.local(item));
    (
        format!("enum {bits} : {holder} {{\n{}}};\nusing {local} = {holder};\n", indented(&lines)),
        vec![format!("static constexpr ::std::uint64_t mask = {:#x}U;", bitmask.mask)],
    )
}

pub fn bitset(
    names: &Names,
    item: &Item,
    bitmask: &Bitmask,
    fields: &[Bitfield],
) -> (String, Vec<String>) {
    let holder = of_primitive(bitmask.holder);
    let mut class = Class::new(names.local(item));
    for Bitfield { name, ty, position, width } in fields {
        let (name, ty) = (names.accessor(name, &class.name), of_primitive(*ty));
        let get = format!("return {DETAIL}::get_bitfield<{ty}>(_m_bits, {position}, {width});");
        class.function(ty, &format!("{name}() const"), &[get]);
        let set = format!("{DETAIL}::set_bitfield(_m_bits, {position}, {width}, _value);");
        class.function("void", &format!("{name}({ty} _value)"), &[set]);
    }
    class.equality(&["return _m_bits == _other._m_bits;".to_owned()]);
    class.private.push(format!("{holder} _m_bits = 0;"));
    let bits =
        format!("static constexpr auto bits = &{}::_m_bits;", names.qualify(item, &class.name));
    (class.render(false).0, vec![format!("using Holder = {holder};"), bits])
}
