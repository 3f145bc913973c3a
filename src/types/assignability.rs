//! Whether a reader's type can take a writer's samples (XTypes 1.3 section 7.2.4), and if not, why.

use foldhash::HashSet;

use super::DataType;
use super::keys::{KeyField, Keys};
use super::model::{Bound, Enum, Extensibility, Member, Primitive, Shape, Type, Union};
use super::schema::{Entry, Schema};

/// What a reader puts up with: its TYPE_CONSISTENCY_ENFORCEMENT.
#[derive(Clone, Copy, Debug)]
pub struct Tolerance {
    /// Otherwise the types must be equivalent, and the other fields do not count.
    pub coercion: bool,
    pub longer_sequences: bool,
    pub longer_strings: bool,
    pub other_names: bool,
    pub missing_members: bool,
    /// A union may be announced from id 0 on one side, and from 1 on the other. Without coercion too.
    pub other_union_ids: bool,
}

/// The first place in which two types disagree.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Difference {
    pub offered: String,
    pub requested: String,
    pub fix: String,
}

type Checked = Result<(), Difference>;

const REBUILD: &str = "build both sides from the same IDL";

impl DataType {
    /// For a reader of this type, and a writer that serializes `offered` in XCDR2 or not.
    pub fn check_assignable(&self, offered: &Self, xcdr2: bool, tolerance: Tolerance) -> Checked {
        if std::ptr::eq(self, offered) || self.descriptor == offered.descriptor {
            return Ok(());
        }
        let tolerance = match tolerance.coercion {
            true => tolerance,
            false => Tolerance {
                coercion: false,
                longer_sequences: false,
                longer_strings: false,
                other_names: false,
                missing_members: false,
                ..tolerance
            },
        };
        let mut comparison = Comparison {
            writer: &offered.schema,
            reader: &self.schema,
            xcdr2,
            tolerance,
            seen: HashSet::default(),
            pending: Vec::new(),
        };
        comparison.run((offered.root_index, self.root_index))?;
        let roots = (&offered.schema[offered.root_index], &self.schema[self.root_index]);
        comparison.keys(roots, (&offered.keys, &self.keys))
    }
}

/// Of each pair, the writer's comes first.
struct Comparison<'a> {
    writer: &'a Schema,
    reader: &'a Schema,
    xcdr2: bool,
    tolerance: Tolerance,
    /// Pairs of definitions. They are queued, since a chain of them can be of any length.
    seen: HashSet<(usize, usize)>,
    pending: Vec<(usize, usize)>,
}

/// Why two types of a member disagree.
enum Clash {
    Kind,
    Bound(&'static str),
}

fn differ(offered: impl ToString, requested: impl ToString, fix: impl ToString) -> Checked {
    let [offered, requested] = [offered.to_string(), requested.to_string()];
    Err(Difference { offered, requested, fix: fix.to_string() })
}

/// As in `plant::Gauge.value as long long (int64)`.
fn describe(owner: &Entry, member: &Member) -> String {
    let optional = if member.optional { "@optional " } else { "" };
    let mut text = format!("{}.{} as {optional}{}", owner.definition.name, member.name, member.ty);
    if let Type::Primitive(it) = member.ty
        && it.size() > 1
        && !it.is_float()
        && it != Primitive::WChar
    {
        text += &format!(" ({}int{})", if it.is_signed() { "" } else { "u" }, 8 * it.size());
    }
    text
}

fn lacks(owner: &Entry, member: &Member) -> String {
    format!("no member {} in {}", member.name, owner.definition.name)
}

fn holds(requested: Bound, offered: Bound) -> bool {
    requested.unwrap_or(u32::MAX) >= offered.unwrap_or(u32::MAX)
}

impl Comparison<'_> {
    fn run(&mut self, roots: (usize, usize)) -> Checked {
        // They do not count as seen: inside a recursive type they are no longer the whole sample.
        self.definitions(roots, true)?;
        while let Some(pair) = self.pending.pop() {
            self.definitions(pair, false)?;
        }
        Ok(())
    }

    fn definitions(&mut self, pair: (usize, usize), is_whole_sample: bool) -> Checked {
        let (writer, reader) = (&self.writer[pair.0], &self.reader[pair.1]);
        let (offered, requested) = (&writer.definition, &reader.definition);
        let kind = offered.extensibility();
        if kind != requested.extensibility() {
            return differ(
                format!("{kind} {}", offered.name),
                format!("{} {}", requested.extensibility(), requested.name),
                format!("give the type one extensibility, and {REBUILD}"),
            );
        }
        let is_delimited = self.xcdr2 || is_whole_sample || kind == Extensibility::Mutable;
        match (&offered.shape, &requested.shape) {
            (Shape::Struct(_), Shape::Struct(_)) if kind == Extensibility::Mutable => {
                self.members_by_id(writer, reader)
            }
            (Shape::Struct(_), Shape::Struct(_)) => {
                self.members_in_order(writer, reader, is_delimited)
            }
            (Shape::Union(ours), Shape::Union(theirs)) => {
                self.unions((writer, ours), (reader, theirs), is_delimited)
            }
            (Shape::Enum(ours), Shape::Enum(theirs)) => {
                self.enums((writer, ours), (reader, theirs))
            }
            _ => {
                differ(&offered.name, format!("{}, another kind of type", requested.name), REBUILD)
            }
        }
    }

    fn members_in_order(&mut self, writer: &Entry, reader: &Entry, is_delimited: bool) -> Checked {
        for (offered, requested) in writer.members.iter().zip(&reader.members) {
            let (ours, theirs) = ((writer, offered), (reader, requested));
            self.identities(ours, theirs)?;
            if offered.optional != requested.optional {
                let fix = format!("make it optional on both sides or on neither, or {REBUILD}");
                return differ(describe(writer, offered), describe(reader, requested), fix);
            }
            self.members(ours, theirs)?;
        }
        let obstacle = if writer.definition.extensibility() == Extensibility::Final {
            Some(format!("{REBUILD}; only an @appendable or @mutable type can gain members"))
        } else {
            (!is_delimited)
                .then(|| "have the writer use XCDR2, in which a nested type can grow".into())
        };
        let common = writer.members.len().min(reader.members.len());
        let (offered, requested) = (&writer.members[common..], &reader.members[common..]);
        self.unshared((writer, offered.iter()), (reader, requested.iter()), obstacle)
    }

    fn members_by_id(&mut self, writer: &Entry, reader: &Entry) -> Checked {
        let mut has_common = writer.members.is_empty() && reader.members.is_empty();
        for offered in &writer.members {
            let by_id = reader.member_with_id(offered.id);
            let by_name =
                reader.member_named(&offered.name).filter(|_| !self.tolerance.other_names);
            for at in by_name.into_iter().chain(by_id) {
                self.identities((writer, offered), (reader, &reader.members[at]))?;
            }
            if let Some(at) = by_id {
                self.members((writer, offered), (reader, &reader.members[at]))?;
                has_common = true;
            }
        }
        if !has_common {
            let requested = format!("{} with none of its members", reader.definition.name);
            return differ(&writer.definition.name, requested, REBUILD);
        }
        let offered = writer.members.iter().filter(|it| reader.member_with_id(it.id).is_none());
        let requested = reader.members.iter().filter(|it| writer.member_with_id(it.id).is_none());
        self.unshared((writer, offered), (reader, requested), None)
    }

    /// Checks the members that only one side has.
    fn unshared<'m>(
        &self,
        (writer, offered): (&Entry, impl Iterator<Item = &'m Member>),
        (reader, requested): (&Entry, impl Iterator<Item = &'m Member>),
        obstacle: Option<String>,
    ) -> Checked {
        let fix = |member: &Member, is_requested: bool| {
            obstacle.clone().or_else(|| {
                let cause = if member.key || member.must_understand && !member.optional {
                    "a key or @must_understand member has to be on both sides"
                } else if !self.tolerance.coercion {
                    "or give the reader ALLOW_TYPE_COERCION"
                } else if is_requested && !member.optional && !self.tolerance.missing_members {
                    "or clear the reader's prevent_type_widening"
                } else {
                    return None;
                };
                Some(format!("{REBUILD}; {cause}"))
            })
        };
        for (member, is_requested) in
            offered.map(|it| (it, false)).chain(requested.map(|it| (it, true)))
        {
            match fix(member, is_requested) {
                Some(fix) if is_requested => {
                    return differ(lacks(writer, member), describe(reader, member), fix);
                }
                Some(fix) => return differ(describe(writer, member), lacks(reader, member), fix),
                None => {}
            }
        }
        Ok(())
    }

    fn identities(
        &self,
        (writer, offered): (&Entry, &Member),
        (reader, requested): (&Entry, &Member),
    ) -> Checked {
        if offered.name != requested.name && !self.tolerance.other_names {
            let fix = format!(
                "{REBUILD}, adding members only at the end; for a mere renaming, set the reader's ignore_member_names"
            );
            return differ(describe(writer, offered), describe(reader, requested), fix);
        }
        if offered.id != requested.id {
            let with_id = |owner, member: &Member| {
                format!("{} with id {}", describe(owner, member), member.id)
            };
            let fix = format!("give it one @id on both sides, or {REBUILD}");
            return differ(with_id(writer, offered), with_id(reader, requested), fix);
        }
        Ok(())
    }

    fn members(
        &mut self,
        (writer, offered): (&Entry, &Member),
        (reader, requested): (&Entry, &Member),
    ) -> Checked {
        let fix = match self.types(&offered.ty, &requested.ty, offered.key || requested.key) {
            Ok(()) => return Ok(()),
            Err(Clash::Kind) => {
                format!("give {} one type on both sides: {REBUILD}", requested.name)
            }
            Err(Clash::Bound(setting)) if self.tolerance.coercion && !requested.key => {
                format!("raise the reader's bound, or set its {setting}")
            }
            Err(Clash::Bound(_)) if !self.tolerance.coercion => {
                "use one bound on both sides, or give the reader ALLOW_TYPE_COERCION".into()
            }
            Err(Clash::Bound(_)) => "use one bound on both sides".into(),
        };
        differ(describe(writer, offered), describe(reader, requested), fix)
    }

    fn types(&mut self, offered: &Type, requested: &Type, is_key: bool) -> Result<(), Clash> {
        let Tolerance { coercion, longer_sequences, longer_strings, .. } = self.tolerance;
        let bounds = |ours: &Bound, theirs: &Bound, is_ignored: bool, setting| {
            let fit =
                ours == theirs || coercion && (holds(*theirs, *ours) || is_ignored && !is_key);
            fit.then_some(()).ok_or(Clash::Bound(setting))
        };
        match (offered.without_external(), requested.without_external()) {
            (Type::String(ours), Type::String(theirs))
            | (Type::WString(ours), Type::WString(theirs)) => {
                bounds(ours, theirs, longer_strings, "ignore_string_bounds")
            }
            (Type::Sequence(offered, ours), Type::Sequence(requested, theirs)) => {
                self.elements(offered, requested, is_key)?;
                bounds(ours, theirs, longer_sequences, "ignore_sequence_bounds")
            }
            (Type::Array(offered, ours), Type::Array(requested, theirs)) if ours == theirs => {
                self.elements(offered, requested, is_key)
            }
            (Type::Map(our_key, offered, ours), Type::Map(their_key, requested, theirs)) => {
                self.elements(our_key, their_key, is_key)?;
                self.elements(offered, requested, is_key)?;
                bounds(ours, theirs, longer_sequences, "ignore_sequence_bounds")
            }
            (offered, requested) => self.single_values(offered, requested),
        }
    }

    /// XCDR2 lays out a collection of bitmasks differently from one of integers.
    fn elements(&mut self, offered: &Type, requested: &Type, is_key: bool) -> Result<(), Clash> {
        if offered.is_primitive() != requested.is_primitive() {
            return Err(Clash::Kind);
        }
        self.types(offered, requested, is_key)
    }

    fn single_values(&mut self, offered: &Type, requested: &Type) -> Result<(), Clash> {
        let holders = [self.writer.holder(offered), self.reader.holder(requested)];
        let [ours, theirs] = holders.map(|holder| holder.map(Primitive::plain));
        let is_assignable =
            match (offered, requested, self.writer.shape(offered), self.reader.shape(requested)) {
                (.., Some(Shape::Bitmask(_)), Some(Shape::Bitmask(_)))
                | (Type::Primitive(_), Type::Primitive(_), ..) => ours == theirs,
                (Type::Primitive(_), _, _, Some(Shape::Bitmask(_)))
                | (_, Type::Primitive(_), Some(Shape::Bitmask(_)), _) => {
                    ours == theirs && self.tolerance.coercion
                }
                (Type::Named(offered), Type::Named(requested), ..) => {
                    let pair = (offered.index, requested.index);
                    self.pending.extend(self.seen.insert(pair).then_some(pair));
                    ours.map(Primitive::size) == theirs.map(Primitive::size)
                }
                _ => false,
            };
        is_assignable.then_some(()).ok_or(Clash::Kind)
    }

    /// An enum that the IDL does not call final may grow. A sample with a value that the reader lacks
    /// is then lost.
    fn enums(
        &self,
        (writer, offered): (&Entry, &Enum),
        (reader, requested): (&Entry, &Enum),
    ) -> Checked {
        // Other vendors are told that one without an annotation is final, and compare that.
        let kinds = [offered, requested].map(|it| it.extensibility.unwrap_or_default());
        if kinds[0] != kinds[1] && writer.definition.exact && reader.definition.exact {
            let show = |kind, owner: &Entry| format!("{kind} {}", owner.definition.name);
            let fix = format!("give the enum one extensibility, and {REBUILD}");
            return differ(show(kinds[0], writer), show(kinds[1], reader), fix);
        }
        let is_final =
            [offered, requested].iter().any(|it| it.extensibility == Some(Extensibility::Final));
        let show = |owner: &Entry, name: Option<&str>, value: i32| match name {
            Some(name) => format!("{}::{name} = {value}", owner.definition.name),
            None => format!("no value {value} in {}", owner.definition.name),
        };
        let offered_names: HashSet<&str> =
            offered.enumerators.iter().map(|(name, _)| &**name).collect();
        let requested_names: HashSet<&str> =
            requested.enumerators.iter().map(|(name, _)| &**name).collect();
        for &(_, value) in offered.enumerators.iter().chain(&requested.enumerators) {
            let (ours, theirs) = (offered.name_of(value.into()), requested.name_of(value.into()));
            let has_moved = ours.is_some_and(|name| requested_names.contains(name))
                || theirs.is_some_and(|name| offered_names.contains(name));
            let may_differ = match ours.zip(theirs) {
                Some(_) => self.tolerance.other_names,
                None => !is_final && self.tolerance.coercion,
            };
            if ours != theirs && (has_moved || !may_differ) {
                let fix = format!(
                    "{REBUILD}; an enum that is not @final can gain enumerators at its end"
                );
                return differ(show(writer, ours, value), show(reader, theirs, value), fix);
            }
        }
        Ok(())
    }

    fn unions(
        &mut self,
        (writer, offered): (&Entry, &Union),
        (reader, requested): (&Entry, &Union),
        is_delimited: bool,
    ) -> Checked {
        if !self.tolerance.other_union_ids
            && offered.counts_from(1)
            && requested.counts_from(1)
            && offered.is_announced_from_zero() != requested.is_announced_from_zero()
        {
            let show = |owner: &Entry, union: &Union| {
                let first = u32::from(!union.is_announced_from_zero());
                format!("{} with member ids from {first}", owner.definition.name)
            };
            let fix = "give its first member @id(1) on both sides, or set VIGIL_XTYPES=off";
            return differ(show(writer, offered), show(reader, requested), fix);
        }
        let switch = |union: &Union| Member::new("_d", 0, union.discriminator.clone());
        self.members((writer, &switch(offered)), (reader, &switch(requested)))?;
        let may_grow = offered.extensibility != Extensibility::Final
            && is_delimited
            && self.tolerance.coercion;
        let labels = offered.labels.iter().chain(&requested.labels).map(|(label, _)| Some(*label));
        let mut has_common = false;
        // `None` stands for all values that neither has as a label.
        for label in labels.chain([None]) {
            let select = |union: &Union| label.map_or(union.otherwise, |label| union.select(label));
            let case = label.map_or("default".into(), |label| format!("case {label}"));
            let absent = |owner: &Entry| format!("no {case} in {}", owner.definition.name);
            let fix = || format!("{REBUILD}; only an @appendable or @mutable union can gain cases");
            match (
                select(offered).map(|at| &offered.members[at]),
                select(requested).map(|at| &requested.members[at]),
            ) {
                (Some(ours), Some(theirs)) => {
                    let is_own = |union: &Union| {
                        union.labels.binary_search_by_key(&label, |it| Some(it.0)).is_ok()
                    };
                    if is_own(offered) == is_own(requested) && ours.name != theirs.name {
                        self.identities(
                            (writer, ours),
                            (reader, &Member { id: ours.id, ..theirs.clone() }),
                        )?;
                    }
                    self.members((writer, ours), (reader, theirs))?;
                    has_common = true;
                }
                (Some(ours), None) if !may_grow => {
                    return differ(describe(writer, ours), absent(reader), fix());
                }
                (None, Some(theirs)) if !may_grow || !self.tolerance.missing_members => {
                    return differ(absent(writer), describe(reader, theirs), fix());
                }
                _ => {}
            }
        }
        if !has_common {
            let requested = format!("{} with none of its cases", reader.definition.name);
            return differ(&writer.definition.name, requested, REBUILD);
        }
        Ok(())
    }

    /// Both sides must mean the same by an instance. Their members are known to be assignable.
    fn keys(
        &self,
        (writer, reader): (&Entry, &Entry),
        (offered, requested): (&Keys, &Keys),
    ) -> Checked {
        let ids = |entry: &Entry, keys: &Keys| -> Vec<u32> {
            keys.hash_order.iter().map(|at| entry.members[keys.fields[*at].member].id).collect()
        };
        if ids(writer, offered) != ids(reader, requested)
            || offered.has_discriminator != requested.has_discriminator
        {
            let show = |entry: &Entry, keys: &Keys| {
                let members = keys.fields.iter().map(|it| &*entry.members[it.member].name);
                let names: Vec<_> =
                    keys.has_discriminator.then_some("_d").into_iter().chain(members).collect();
                format!("the key ({}) in {}", names.join(", "), entry.definition.name)
            };
            let fix = "mark the same members with @key on both sides";
            return differ(show(writer, offered), show(reader, requested), fix);
        }
        for (ours, theirs) in offered.hash_order.iter().zip(&requested.hash_order) {
            let (ours, theirs) = (&offered.fields[*ours], &requested.fields[*theirs]);
            if ours.nested.elements != theirs.nested.elements {
                let show = |entry: &Entry, field: &KeyField| {
                    let (owner, name) = (&entry.definition.name, &entry.members[field.member].name);
                    match &field.nested.elements {
                        Some(listed) => format!("the elements {listed:?} of {owner}.{name} as key"),
                        None => format!("all of {owner}.{name} as key"),
                    }
                };
                return differ(
                    show(writer, ours),
                    show(reader, theirs),
                    "list the same elements on both sides",
                );
            }
            let named = |member: &Member| {
                let mut found = None;
                member.ty.references(true, &mut |reference, _| found = Some(reference.index));
                found
            };
            if let Some((one, other)) =
                named(&writer.members[ours.member]).zip(named(&reader.members[theirs.member]))
            {
                self.keys(
                    (&self.writer[one], &self.reader[other]),
                    (&ours.nested, &theirs.nested),
                )?;
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const USUAL: Tolerance = Tolerance {
        other_union_ids: true,
        coercion: true,
        longer_sequences: true,
        longer_strings: true,
        other_names: false,
        missing_members: true,
    };

    fn check(writer: &str, reader: &str, xcdr2: bool) -> Checked {
        let parse = |idl| DataType::from_idl(idl, "T").unwrap();
        parse(reader).check_assignable(&parse(writer), xcdr2, USUAL)
    }

    #[test]
    fn legal_changes_match_in_both_directions() {
        for (old, new) in [
            ("@appendable struct T { long a; };", "@appendable struct T { long a; string b; };"),
            (
                "@mutable struct T { @id(1) long a; @id(2) short b; };",
                "@mutable struct T { @id(3) long c; @id(1) @optional long a; };",
            ),
            (
                "struct T { string<4> a; sequence<long, 2> b; };",
                "struct T { string a; sequence<long> b; };",
            ),
            ("enum E { A }; struct T { E e; };", "enum E { A, B }; struct T { E e; };"),
            (
                "struct P { long x; }; struct T { P p; };",
                "struct Q { long x; }; typedef Q R; struct T { R p; };",
            ),
            ("struct B { long a; }; struct T : B { long b; };", "struct T { long a; long b; };"),
            (
                "@appendable union T switch (long) { case 1: long a; };",
                "@appendable union T switch (long) { case 1: long a; case 2: string b; };",
            ),
            ("struct T { @default(1) octet a; };", "struct T { @default(2) uint8 a; };"),
        ] {
            for xcdr2 in [false, true] {
                assert!(check(old, new, xcdr2).is_ok() && check(new, old, xcdr2).is_ok(), "{new}");
            }
        }
    }

    #[test]
    fn other_changes_are_refused_with_their_place() {
        for (writer, reader, place) in [
            ("struct T { long long v; };", "struct T { double v; };", "T.v as long long (int64)"),
            ("struct T { long a; long b; };", "struct T { long a; };", "T.b"),
            ("struct T { long a; long b; };", "struct T { long b; long a; };", "T.a"),
            ("@appendable struct T { long a; };", "struct T { long a; };", "@appendable T"),
            (
                "struct T { @key long a; long b; };",
                "struct T { long a; @key long b; };",
                "the key (a)",
            ),
            (
                "@appendable struct T { long a; @key long k; };",
                "@appendable struct T { long a; };",
                "T.k",
            ),
            ("struct T { @key string<9> a; };", "struct T { @key string<4> a; };", "string<9>"),
            (
                "@appendable enum E { A }; struct T { E e; };",
                "enum E { A }; struct T { E e; };",
                "@appendable E",
            ),
            ("struct T { long a[2]; };", "struct T { long a[3]; };", "long[2]"),
            ("struct T { @optional long a; };", "struct T { long a; };", "@optional"),
            (
                "enum E { A, B }; struct T { E e; };",
                "enum E { B, A }; struct T { E e; };",
                "E::A = 0",
            ),
            (
                "struct P { short x; }; struct T { sequence<P> p; };",
                "struct P { long x; }; struct T { sequence<P> p; };",
                "P.x",
            ),
            (
                "@mutable struct T { @id(1) long a; };",
                "@mutable struct T { @id(2) long a; };",
                "id 1",
            ),
            (
                "union T switch (long) { case 1: long a; case 2: long b; };",
                "union T switch (long) { case 1: long a; };",
                "T.b",
            ),
        ] {
            let difference = check(writer, reader, true).expect_err(writer);
            assert!(difference.offered.contains(place), "{}", difference.offered);
        }
    }

    #[test]
    fn a_nested_type_can_grow_only_in_xcdr2() {
        let nested = |more| {
            format!("@appendable struct P {{ long x; {more} }}; struct T {{ P p; long after; }};")
        };
        assert!(check(&nested("long y;"), &nested(""), true).is_ok());
        assert!(check(&nested("long y;"), &nested(""), false).unwrap_err().fix.contains("XCDR2"));
    }
}
