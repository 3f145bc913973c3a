//! Writes a type as IDL that this compiler accepts. Its names may come from a peer.

use std::fmt::Write;

use foldhash::{HashMap, HashSet};

use crate::types::Schema;
use crate::types::model::{
    Bitmask, Enum, Extensibility, Literal, Member, Primitive, Shape, Struct, Type, Union,
};

/// A name that is one of these, in any case, is written with an underscore in front.
const KEYWORDS: &str = "abstract alias any attribute bitfield bitmask bitset boolean case char component \
    connector const consumes context custom default double emits enum eventtype exception factory false \
    finder fixed float getraises getter home import in inout int16 int32 int64 int8 interface local long \
    manages map mirrorport module multiple native object octet oneway out port porttype primarykey private \
    provides public publishes raises readonly sequence setraises setter short string struct supports switch \
    true truncatable typedef typeid typename typeprefix uint16 uint32 uint64 uint8 union unsigned uses \
    valuebase valuetype void wchar wstring";

/// The definition at `root`, after all that it needs.
pub fn print(schema: &Schema, root: usize) -> String {
    let (declared, arrays, scope, text) = Default::default();
    let mut printer = Printer { schema, declared, arrays, scope, text };
    for index in order(schema, root) {
        printer.definition(index);
    }
    printer.enter(&[]);
    printer.text
}

/// Each definition after those that it uses. In a recursive type, after those that it holds by value.
fn order(schema: &Schema, root: usize) -> Vec<usize> {
    let (mut order, mut is_recursive) = (Vec::new(), false);
    let (mut is_done, mut pending) = (HashMap::<usize, bool>::default(), vec![(root, false)]);
    while let Some((index, is_leaving)) = pending.pop() {
        match is_done.get(&index) {
            _ if is_leaving => {
                is_done.insert(index, true);
                order.push(index);
            }
            Some(is_done) => is_recursive |= !is_done,
            None => {
                is_done.insert(index, false);
                pending.push((index, true));
                let first = pending.len();
                schema[index].definition.references(|used, _| pending.push((used.index, false)));
                pending[first..].reverse();
            }
        }
    }
    if is_recursive {
        let is_aggregate = |index: usize| {
            matches!(schema[index].definition.shape, Shape::Struct(_) | Shape::Union(_))
        };
        order.sort_by_key(|index| (is_aggregate(*index), schema[*index].depth));
    }
    order
}

fn identifier(name: &str) -> String {
    let name: String =
        name.chars().map(|it| if it.is_ascii_alphanumeric() { it } else { '_' }).collect();
    if !name.trim_start_matches('_').starts_with(|first: char| first.is_ascii_alphabetic()) {
        return format!("x{name}");
    }
    let is_keyword = KEYWORDS.split(' ').any(|keyword| keyword.eq_ignore_ascii_case(&name));
    if is_keyword || name.starts_with('_') { format!("_{name}") } else { name }
}

fn quoted(units: impl Iterator<Item = u32>, quote: char, is_wide: bool) -> String {
    let escape = |unit: u32| match char::from_u32(unit) {
        Some(plain @ ' '..='~') if plain != quote && plain != '\\' => plain.into(),
        Some(wide) if is_wide && unit > 0xffff => wide.into(),
        _ if is_wide => format!("\\u{unit:04x}"),
        _ => format!("\\{:03o}", unit & 0xff),
    };
    format!(
        "{}{quote}{}{quote}",
        if is_wide { "L" } else { "" },
        units.map(escape).collect::<String>()
    )
}

struct Printer<'a> {
    schema: &'a Schema,
    declared: HashSet<usize>,
    /// The typedef of each array that is an element, since IDL cannot write that in place.
    arrays: HashMap<String, String>,
    /// The modules that are open.
    scope: Vec<String>,
    text: String,
}

impl Printer<'_> {
    fn line(&mut self, depth: usize, text: impl std::fmt::Display) {
        // Writing to a string cannot fail.
        let _ = writeln!(self.text, "{}{text}", "    ".repeat(self.scope.len() + depth));
    }

    fn enter(&mut self, modules: &[String]) {
        while !modules.starts_with(&self.scope) {
            self.scope.pop();
            self.line(0, "};");
        }
        for module in &modules[self.scope.len()..] {
            self.line(0, format_args!("module {module} {{"));
            self.scope.push(module.clone());
        }
    }

    /// Its modules and its name. A type that was defined inside another stands beside that.
    fn path(&self, index: usize) -> Vec<String> {
        let name = &self.schema[index].definition.name;
        let outer = name
            .match_indices("::")
            .map(|(at, _)| at)
            .find(|at| self.schema.find(&name[..*at]).is_some());
        let (outside, inside) = name.split_at(outer.unwrap_or(name.len()));
        let mut parts: Vec<String> = outside.split("::").map(Into::into).collect();
        parts.last_mut().into_iter().for_each(|last| last.push_str(&inside.replace("::", "_")));
        parts.iter().map(|part| identifier(part)).collect()
    }

    /// Enters the definition's module, and yields its name there.
    fn begin(&mut self, index: usize) -> String {
        let mut path = self.path(index);
        let name = path.pop().unwrap_or_default();
        self.enter(&path);
        self.declared.insert(index);
        name
    }

    fn scoped(&self, index: usize) -> String {
        format!("::{}", self.path(index).join("::"))
    }

    fn definition(&mut self, index: usize) {
        let definition = &self.schema[index].definition;
        let mut used = Vec::new();
        definition.references(|reference, _| used.push(reference.index));
        for other in used {
            if !self.declared.contains(&other) {
                let is_union = matches!(self.schema[other].definition.shape, Shape::Union(_));
                let name = self.begin(other);
                self.line(0, format_args!("{} {name};", if is_union { "union" } else { "struct" }));
            }
        }
        let name = self.begin(index);
        match &definition.shape {
            Shape::Struct(structure) => self.structure(&name, structure),
            Shape::Union(union) => self.union(&name, union),
            Shape::Enum(enumeration) => self.enumeration(&name, enumeration),
            Shape::Bitmask(bitmask) => self.bitmask(&name, bitmask),
        }
    }

    fn block(&mut self, annotations: &str, head: String, lines: Vec<String>) {
        if !annotations.is_empty() {
            self.line(0, annotations.trim());
        }
        self.line(0, format_args!("{head} {{"));
        lines.into_iter().for_each(|line| self.line(1, line));
        self.line(0, "};");
    }

    fn structure(&mut self, name: &str, structure: &Struct) {
        let Struct { extensibility, xcdr2, base, members, keylist } = structure;
        let inherited = base.as_ref().and_then(|base| self.schema[base.index].members.last());
        let mut next = inherited.map_or(0, |last| last.id + 1);
        let lines = members.iter().map(|member| self.member(member, &mut next)).collect();
        let base =
            base.as_ref().map(|base| format!(" : {}", self.scoped(base.index))).unwrap_or_default();
        let representation = if *xcdr2 { " @data_representation(XCDR2)" } else { "" };
        self.block(
            &format!("{extensibility}{representation}"),
            format!("struct {name}{base}"),
            lines,
        );
        if let Some(paths) = keylist {
            let spell =
                |path: &String| path.split('.').map(identifier).collect::<Vec<_>>().join(".");
            let paths: String = paths.iter().map(|path| format!(" {}", spell(path))).collect();
            self.line(0, format_args!("#pragma keylist {name}{paths}"));
        }
    }

    fn union(&mut self, name: &str, union: &Union) {
        let mut heads = vec![String::new(); union.members.len()];
        for (label, at) in &union.labels {
            heads[*at] += &format!(
                "case {}: ",
                self.constant(&union.discriminator, &Literal::Integer(*label))
            );
        }
        union.otherwise.into_iter().for_each(|at| heads[at] += "default: ");
        let mut next = u32::from(!union.has_given_ids);
        let lines = heads
            .into_iter()
            .zip(&union.members)
            .map(|(head, member)| head + &self.member(member, &mut next))
            .collect();
        let key = if union.key { "@key " } else { "" };
        let head = format!("union {name} switch ({key}{})", self.spelled(&union.discriminator));
        self.block(&union.extensibility.to_string(), head, lines);
    }

    fn enumeration(&mut self, name: &str, enumeration: &Enum) {
        let mut annotations =
            enumeration.extensibility.as_ref().map(Extensibility::to_string).unwrap_or_default();
        if enumeration.holder.size() != 4 {
            annotations += &format!(" @bit_bound({})", 8 * enumeration.holder.size());
        }
        let items =
            enumeration.enumerators.iter().map(|(name, value)| (&**name, i64::from(*value)));
        let mut lines = listed(items, "value");
        let initial = enumeration.enumerators.iter().position(|it| it.1 == enumeration.initial);
        initial
            .filter(|at| *at > 0)
            .into_iter()
            .for_each(|at| lines[at].insert_str(0, "@default_literal "));
        self.block(&annotations, format!("enum {name}"), lines);
    }

    fn bitmask(&mut self, name: &str, bitmask: &Bitmask) {
        let bits = bitmask.bits.unwrap_or(8 * bitmask.holder.size() as u32);
        let positions = (0..u64::BITS).filter(|position| bitmask.mask >> position & 1 == 1);
        let unnamed: Vec<_> = positions
            .map(|it| (format!("{}_BIT_{it}", name.trim_start_matches('_')), it))
            .collect();
        let flags = if bitmask.flags.is_empty() { &unnamed } else { &bitmask.flags };
        let lines = listed(
            flags.iter().map(|(name, position)| (&**name, i64::from(*position))),
            "position",
        );
        self.block(&format!("@bit_bound({bits})"), format!("bitmask {name}"), lines);
    }

    fn member(&mut self, member: &Member, next: &mut u32) -> String {
        let ty = member.ty.without_external();
        let marks = [
            (member.id != std::mem::replace(next, member.id + 1))
                .then(|| format!("@id({}) ", member.id)),
            member.key.then(|| "@key ".into()),
            member.optional.then(|| "@optional ".into()),
            (member.must_understand && !member.key).then(|| "@must_understand ".into()),
            matches!(member.ty, Type::External(_)).then(|| "@external ".into()),
            member
                .default
                .as_ref()
                .map(|default| format!("@default({}) ", self.constant(ty, default))),
        ];
        let marks: String = marks.into_iter().flatten().collect();
        format!("{marks}{};", self.declarator(ty, &identifier(&member.name), member.has_named_rows))
    }

    fn declarator(&mut self, ty: &Type, name: &str, has_named_rows: bool) -> String {
        let (element, lengths) = match ty {
            Type::Array(row, length) if has_named_rows => (&**row, vec![*length]),
            _ => (ty.flatten().0, ty.dimensions()),
        };
        let lengths: String = lengths.iter().map(|length| format!("[{length}]")).collect();
        format!("{} {name}{lengths}", self.spelled(element))
    }

    /// First writes the typedefs that it needs.
    fn spelled(&mut self, ty: &Type) -> String {
        let closed = |inside: String, bound: &Option<u32>| match bound {
            Some(bound) => format!("<{inside}, {bound}>"),
            // Older compilers read two of them as a shift.
            None if inside.ends_with('>') => format!("<{inside} >"),
            None => format!("<{inside}>"),
        };
        match ty.without_external() {
            Type::Sequence(element, bound) => {
                format!("sequence{}", closed(self.spelled(element), bound))
            }
            Type::Map(key, value, bound) => {
                format!(
                    "map{}",
                    closed(format!("{}, {}", self.spelled(key), self.spelled(value)), bound)
                )
            }
            Type::Named(reference) => self.scoped(reference.index),
            array @ Type::Array(..) => {
                self.arrays.get(&array.to_string()).cloned().unwrap_or_else(|| {
                    // The element's own typedefs come first, and take the lower numbers.
                    self.spelled(array.flatten().0);
                    let name = format!("Array_{}_t", self.arrays.len() + 1);
                    let declarator = self.declarator(array, &name, false);
                    self.line(0, format_args!("typedef {declarator};"));
                    let scoped: String =
                        self.scope.iter().chain([&name]).map(|part| format!("::{part}")).collect();
                    self.arrays.insert(array.to_string(), scoped.clone());
                    scoped
                })
            }
            simple => simple.to_string(),
        }
    }

    fn constant(&self, ty: &Type, literal: &Literal) -> String {
        match (literal, ty, self.schema.shape(ty)) {
            (Literal::Integer(value), Type::Named(reference), Some(Shape::Enum(enumeration))) => {
                format!(
                    "{}::{}",
                    self.scoped(reference.index),
                    identifier(enumeration.name_of(*value).unwrap_or_default())
                )
            }
            (Literal::Integer(value), Type::Primitive(Primitive::Bool), _) => {
                if *value == 0 { "FALSE" } else { "TRUE" }.into()
            }
            (
                Literal::Integer(code),
                Type::Primitive(kind @ (Primitive::Char | Primitive::WChar)),
                _,
            ) => quoted([*code as u32].into_iter(), '\'', *kind == Primitive::WChar),
            (Literal::Integer(value), ..) => value.to_string(),
            (Literal::Float(bits), ..) => format!("{:?}", f64::from_bits(*bits)),
            (Literal::Text(text), Type::WString(_), _) => {
                quoted(String::from_utf8_lossy(text).chars().map(u32::from), '"', true)
            }
            (Literal::Text(text), ..) => quoted(text.iter().copied().map(u32::from), '"', false),
            (Literal::List(items), ..) => {
                let items: Vec<_> = items.iter().map(item_of_tuple).collect();
                quoted(format!("({})", items.join(", ")).bytes().map(u32::from), '"', false)
            }
        }
    }
}

fn item_of_tuple(item: &Literal) -> String {
    match item {
        Literal::Integer(number) => number.to_string(),
        Literal::Float(bits) => format!("{:?}", f64::from_bits(*bits)),
        Literal::Text(text) => format!(
            "'{}'",
            String::from_utf8_lossy(text).replace('\\', "\\\\").replace('\'', "\\'")
        ),
        Literal::List(_) => String::new(),
    }
}

/// Enumerators or flags, with `annotation` on each that does not follow the one before.
fn listed<'a>(
    items: impl ExactSizeIterator<Item = (&'a str, i64)>,
    annotation: &str,
) -> Vec<String> {
    let (count, mut next) = (items.len(), 0);
    let line = |(at, (name, value))| {
        let is_next = value == std::mem::replace(&mut next, value + 1);
        let mark = if is_next { String::new() } else { format!("@{annotation}({value}) ") };
        format!("{mark}{}{}", identifier(name), if at + 1 < count { "," } else { "" })
    };
    items.enumerate().map(line).collect()
}
