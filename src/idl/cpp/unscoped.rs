//! The enumerators that OpenSplice's C++03 mode, like IDL itself, puts beside their enum.
//!
//! A module only has a using-directive for them, so a program's own declaration of such a name
//! wins. `docs/migrating.md` describes `VIGIL_UNSCOPED_ENUMERATORS`.

use md5::{Digest, Md5};

use super::guarded;
use super::names::Names;
use crate::idl::resolve::{Declaration, Item, Specification};
use crate::types::model::Shape;

pub fn enumerators(specification: &Specification) -> String {
    let names = Names::new(specification);
    let taken: std::collections::HashSet<_> =
        specification.items.iter().flat_map(|it| it.scope.path.iter().chain([&it.name])).collect();
    let is_outermost = |item: &&Item| item.scope.path.len() == item.scope.module_count;
    let mut text = String::new();
    for item in specification.items.iter().filter(is_outermost) {
        let Declaration::Enum(index) = item.declaration else { continue };
        let Shape::Enum(enumeration) = &specification.schema[index].definition.shape else {
            continue;
        };
        let own = names.qualified(index);
        let constants: String = (enumeration.enumerators.iter())
            .filter(|(name, _)| {
                !taken.contains(name) && names.in_namespace(name, 0, false) == *name
            })
            .map(|(name, _)| {
                format!("#ifndef {name}\ninline constexpr auto {name} = {own}::{name};\n#endif\n")
            })
            .collect();
        let digest = u128::from_be_bytes(Md5::digest(&constants).into());
        let holder = format!("vigil::enumerators_{digest:032x}");
        let directive = format!("using namespace ::{holder};\n");
        // Outside a module, every use of a name of the program's own would be ambiguous.
        let (is_wanted, directive) = match names.namespace(item).as_str() {
            "" => ("defined(VIGIL_UNSCOPED_ENUMERATORS) &&", directive),
            module => (
                "!defined(VIGIL_UNSCOPED_ENUMERATORS) ||",
                format!("namespace {module} {{\n{directive}}}\n"),
            ),
        };
        let declarations = guarded(&format!("namespace {holder} {{\n{constants}}}\n{directive}"));
        text += &format!("\n#if {is_wanted} VIGIL_UNSCOPED_ENUMERATORS\n{declarations}#endif\n");
    }
    text
}
