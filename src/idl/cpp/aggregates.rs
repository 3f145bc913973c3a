//! The classes of structs and unions, in the IDL to C++11 mapping, and their `Layout` members.

use super::class::{Class, block, indented, switch};
use super::names::{DETAIL, Names, quoted};
use crate::idl::Style;
use crate::types::model::{Extensibility, Member, Primitive, Shape, Struct, Type, Union};

/// Fills in the class of the struct at `index`, and gives the members of its `Layout`.
pub fn structure(
    names: &Names,
    class: &mut Class,
    (index, structure): (usize, &Struct),
    style: Style,
) -> Vec<String> {
    let base = structure.base.as_ref().map(|base| names.qualified(base.index));
    let (mut defaults, mut parameters, mut moves, mut comparisons) =
        (vec![], vec![], vec![], vec![]);
    if let Some(base) = &base {
        parameters.push(format!("{base} _base"));
        moves.push(format!("{base}(::std::move(_base))"));
        comparisons.push(format!("if (static_cast<const {base}&>(*this) != _other) return false;"));
    }
    let (mut accessors, mut pointers) = (Vec::new(), Vec::new());
    let mut fills = Vec::new();
    for member in &structure.members {
        let name = names.accessor(&member.name, &class.name);
        let data =
            if style == Style::Members { name.clone() } else { format!("_m_{}", member.name) };
        let mut ty = names.of_type(&member.ty);
        if member.optional {
            names.include("dds/core/Optional.hpp");
            ty = format!("::dds::core::optional<{ty}>");
            comparisons.push(format!(
                "if ({data}.has_value() != _other.{data}.has_value()) return false;"
            ));
            comparisons.push(format!(
                "if ({data}.has_value() && *{data} != *_other.{data}) return false;"
            ));
            defaults.push(format!("{data}()"));
        } else {
            comparisons.push(format!("if ({data} != _other.{data}) return false;"));
            defaults.push(format!("{data}({})", initial_value(names, member)));
            fills.extend(fill(names, &member.ty, &data));
        }
        let is_small = names.is_small(&member.ty) && !member.optional;
        parameters.push(format!("{ty} _v_{}", member.name));
        moves.push(format!("{data}({})", passed(&format!("_v_{}", member.name), is_small)));
        pointers.push(format!("{}::{data}", names.qualified(index)));
        if style == Style::Members {
            class.public.push(format!("{ty} {data};"));
        } else {
            class.private.push(format!("{ty} {data};"));
            accessors.push((name, data, ty, is_small));
        }
    }
    class.constructor(&[], &defaults, &fills);
    if !parameters.is_empty() {
        class.constructor(&parameters, &moves, &[]);
    }
    for (name, data, ty, is_small) in accessors {
        getters(class, &name, &ty, is_small, &data);
        let mut setter = |parameter: String, value: &str| {
            class.function(
                "void",
                &format!("{name}({parameter} _value)"),
                &[format!("{data} = {value};")],
            );
        };
        if is_small {
            setter(ty, "_value");
        } else {
            setter(format!("const {ty}&"), "_value");
            setter(format!("{ty}&&"), "::std::move(_value)");
        }
    }
    comparisons.push("return true;".to_owned());
    class.equality(&comparisons);
    class.base.clone_from(&base);

    let entry = &names.schema[index];
    let inherited = entry.members.len() - structure.members.len();
    let visits = || {
        structure.members.iter().enumerate().map(|(at, member)| {
            (member.id, visit(names, index, member, inherited + at, &pointers[at]))
        })
    };
    let from_base = |call: &str| base.as_ref().map(|base| format!("Layout<{base}>::{call};"));
    let all: Vec<String> =
        from_base("members(visit)").into_iter().chain(visits().map(|it| it.1)).collect();
    let mut layout = vec![
        format!("using Base = {};", base.as_deref().unwrap_or("void")),
        format!(
            "template <class Visit>\nVIGIL_CDR_INLINE static void members({VISITOR}) {}",
            block(&all)
        ),
    ];
    if structure.extensibility == Extensibility::Mutable {
        let cases = visits().map(|(id, visit)| (id.to_string(), format!("return {visit}")));
        let otherwise = from_base("member(which, visit)").unwrap_or_else(|| "return;".to_owned());
        layout.push(member_function(cases, &otherwise));
    }
    layout
}

/// Fills in the class of the union at `index`, and gives the members of its `Layout`.
pub fn union(names: &Names, class: &mut Class, index: usize, union: &Union) -> Vec<String> {
    names.include("vigil/cdr/union.hpp");
    let idl_name = &names.schema[index].definition.name;
    let label_type = names.of_type(&union.discriminator);
    let label = |value| names.integer(&union.discriminator, value);
    let require_branch = |branch: &str, subject: &str, cause: &str| {
        let (subject, cause) = (quoted(subject.as_bytes()), quoted(cause.as_bytes()));
        format!("if (_select(_label) != {branch}) {DETAIL}::refuse_value({subject}, {cause});")
    };
    let emplace = |at: usize, value: &str| {
        let separator = if value.is_empty() { "" } else { ", " };
        format!(
            "_m_choice.emplace({}, &_storage::_v_{}{separator}{value});",
            at + 1,
            union.members[at].name
        )
    };

    let mut start = Vec::new();
    if let Some(at) = union.select(union.initial) {
        let member = &union.members[at];
        start.push(emplace(at, &initial_value(names, member)));
        start.extend(fill(names, &member.ty, &format!("_m_choice.storage()._v_{}", member.name)));
    }
    class.constructor(&[], &[format!("_m_label({})", label(union.initial))], &start);
    class.function(&label_type, "_d() const", &["return _m_label;".to_owned()]);
    let stays = require_branch(
        "_m_choice.branch()",
        &format!("{idl_name}._d()"),
        "cannot select another member; set that member",
    );
    class.function(
        "void",
        &format!("_d({label_type} _label)"),
        &[stays, "_m_label = _label;".to_owned()],
    );
    if union.select(union.initial).is_none() {
        let statements =
            ["_m_choice.clear();".to_owned(), format!("_m_label = {};", label(union.initial))];
        class.function("void", "_default()", &statements);
    }

    // The default member keeps the initial label, which no case has.
    let mut first_labels = vec![union.initial; union.members.len()];
    for &(value, at) in union.labels.iter().rev() {
        first_labels[at] = value;
    }
    let mut storage = vec!["_storage() {}".to_owned(), "~_storage() {}".to_owned()];
    for (at, member) in union.members.iter().enumerate() {
        let (name, ty) = (names.accessor(&member.name, &class.name), names.of_type(&member.ty));
        let (is_small, branch) = (names.is_small(&member.ty), at + 1);
        let full_name = format!("{idl_name}.{}", member.name);
        let data = format!(
            "_m_choice.require({branch}, {})._v_{}",
            quoted(full_name.as_bytes()),
            member.name
        );
        getters(class, &name, &ty, is_small, &data);
        let statements = [
            require_branch(&branch.to_string(), &full_name, "does not have this label"),
            emplace(at, &passed("_value", is_small)),
            "_m_label = _label;".to_owned(),
        ];
        class.function("void", &format!("{name}({ty} _value, {label_type} _label)"), &statements);
        let first_label = label(first_labels[at]);
        let forward = format!("this->{name}({}, {first_label});", passed("_value", is_small));
        class.function("void", &format!("{name}({ty} _value)"), &[forward]);
        storage.push(format!("{ty} _v_{};", member.name));
    }
    class.equality(&[
        "return _m_label == _other._m_label && _m_choice == _other._m_choice;".to_owned()
    ]);

    let branches =
        || union.members.iter().enumerate().map(|(at, member)| ((at + 1).to_string(), at, member));
    let pointers = branches()
        .map(|(branch, _, member)| (branch, format!("return _f(&_storage::_v_{});", member.name)));
    storage.push(format!(
        "template <class _visitor>\nstatic void _visit(::std::size_t _branch, [[maybe_unused]] const _visitor& _f) {}",
        block(&[switch("_branch", pointers, "return;")])
    ));
    let cases =
        union.labels.iter().map(|&(value, at)| (label(value), format!("return {};", at + 1)));
    let selection =
        switch("_label", cases, &format!("return {};", union.otherwise.map_or(0, |at| at + 1)));
    let selection = match union.discriminator {
        // Compilers warn of a switch on a boolean.
        Type::Primitive(Primitive::Bool) => {
            let [no, yes] = [0, 1].map(|value| union.select(value).map_or(0, |at| at + 1));
            format!("return _label ? {yes} : {no};")
        }
        _ => selection,
    };
    class.private.extend([
        format!("union _storage {{\n{}}};", indented(&storage)),
        format!("static ::std::size_t _select({label_type} _label) {}", block(&[selection])),
        // First, so that an assignment that throws has changed nothing.
        format!("{DETAIL}::Choice<_storage> _m_choice;"),
        format!("{label_type} _m_label;"),
    ]);

    let own = names.qualified(index);
    let visits = branches().map(|(branch, at, member)| {
        let visit =
            visit(names, index, member, at, &format!("{own}::_storage::_v_{}", member.name));
        (branch, format!("return {visit}"))
    });
    vec![
        format!("using Discriminator = {};", names.codec(&union.discriminator)),
        format!("static constexpr auto discriminator = &{own}::_m_label;"),
        format!("static constexpr auto choice = &{own}::_m_choice;"),
        format!("static constexpr auto select = &{own}::_select;"),
        member_function(visits, "return;"),
    ]
}

const VISITOR: &str = "[[maybe_unused]] const Visit& visit";

fn member_function(cases: impl Iterator<Item = (String, String)>, otherwise: &str) -> String {
    let body = block(&[switch("which", cases, otherwise)]);
    format!("template <class Visit>\nstatic void member(::std::size_t which, {VISITOR}) {body}")
}

/// The statement that passes a member of the type at `owner` to a visitor.
fn visit(names: &Names, owner: usize, member: &Member, index: usize, data: &str) -> String {
    let definition = &names.schema[owner].definition;
    let codec = names.codec(&member.ty);
    let codec = if member.optional { format!("Optional<{codec}>") } else { codec };
    let full_name = quoted(format!("{}.{}", definition.name, member.name).as_bytes());
    let Member { id, must_understand, .. } = member;
    format!("visit(field<{codec}>({full_name}, {id}, {index}, {must_understand}, &{data}));")
}

fn getters(class: &mut Class, name: &str, ty: &str, is_small: bool, data: &str) {
    let body = [format!("return {data};")];
    let result = if is_small { ty.to_owned() } else { format!("const {ty}&") };
    class.function(&result, &format!("{name}() const"), &body);
    class.function(&format!("{ty}&"), &format!("{name}()"), &body);
}

fn passed(name: &str, is_small: bool) -> String {
    if is_small { name.to_owned() } else { format!("::std::move({name})") }
}

/// What a member is initialized with. Nothing stands for zero or empty.
fn initial_value(names: &Names, member: &Member) -> String {
    let (ty, is_external) = match &member.ty {
        Type::External(inner) => (&**inner, true),
        ty => (ty, false),
    };
    let value = match (&member.default, names.schema.shape(ty)) {
        (Some(default), _) => names.value(ty, default),
        (_, Some(Shape::Enum(enumeration))) => names.integer(ty, enumeration.initial.into()),
        _ => return String::new(),
    };
    // An `External` is made only from its exact type.
    if is_external { format!("static_cast<{}>({value})", names.of_type(ty)) } else { value }
}

/// The statement that an array of enums needs, where zero is not their default.
fn fill(names: &Names, ty: &Type, data: &str) -> Option<String> {
    if let Type::External(inner) = ty {
        return fill(names, inner, &format!("*{data}"));
    }
    let (element, _) = ty.flatten();
    let Some(Shape::Enum(enumeration)) = names.schema.shape(element) else { return None };
    let value = names.integer(element, enumeration.initial.into());
    (matches!(ty, Type::Array(..)) && enumeration.initial != 0)
        .then(|| format!("{DETAIL}::fill({data}, {value});"))
}
