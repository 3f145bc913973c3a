//! PARTITION matching (DDS 1.4 section 2.2.3.13).

use foldhash::HashSet;
use glob::Pattern;

use super::{Cause, PolicyId, Subject};

pub fn partitions_meet(offered: &[String], requested: &[String]) -> bool {
    let (offered, requested) = (Partitions::of(offered), Partitions::of(requested));
    !offered.literals.is_disjoint(&requested.literals)
        || offered.has_pattern_for(&requested)
        || requested.has_pattern_for(&offered)
}

/// Why a publisher's and a subscriber's partitions do not meet, if they do not.
pub fn disjoint_partitions(offered: &[String], requested: &[String]) -> Option<Cause> {
    if partitions_meet(offered, requested) {
        return None;
    }
    let plain = |list| names(list).find(|name| !has_wildcard(name));
    let fix = match (plain(offered), plain(requested)) {
        (Some(name), _) => format!("add {name:?} to the Subscriber's partitions"),
        (None, Some(name)) => format!("add {name:?} to the Publisher's partitions"),
        (None, None) => "give one side a name without wildcards: two patterns never match".into(),
    };
    let show = |list| format!("{:?}", names(list).collect::<Vec<_>>());
    Some(Cause {
        subject: Subject::Policy(PolicyId::Partition),
        offered: show(offered),
        requested: show(requested),
        fix,
    })
}

/// An empty list stands for the default partition, whose name is empty.
fn names(list: &[String]) -> impl Iterator<Item = &str> {
    list.iter().map(String::as_str).chain(list.is_empty().then_some(""))
}

fn has_wildcard(name: &str) -> bool {
    name.contains(['*', '?']) || name.find('[').is_some_and(|open| name[open..].contains(']'))
}

/// A list, sorted for matching.
struct Partitions<'a> {
    plain: Vec<&'a str>,
    patterns: Vec<&'a str>,
    /// What meets its equal. A name such as `arm[0]` is more likely meant as it stands than as a
    /// pattern.
    literals: HashSet<&'a str>,
}

impl<'a> Partitions<'a> {
    fn of(list: &'a [String]) -> Self {
        let (patterns, plain) = names(list).partition(|name| has_wildcard(name));
        Self {
            plain,
            patterns,
            literals: names(list).filter(|it| !it.contains(['*', '?'])).collect(),
        }
    }

    fn has_pattern_for(&self, other: &Self) -> bool {
        let mut patterns = self.patterns.iter().filter_map(|pattern| compile_wildcards(pattern));
        !other.plain.is_empty()
            && patterns.any(|pattern| other.plain.iter().any(|name| pattern.matches(name)))
    }
}

/// A pattern of POSIX `fnmatch`.
pub fn compile_wildcards(pattern: &str) -> Option<Pattern> {
    // To `glob`, unlike `fnmatch`, two stars in a row mean directories.
    let mut characters: Vec<char> = pattern.chars().collect();
    characters.dedup_by(|next, previous| *next == '*' && *previous == '*');
    Pattern::new(&String::from_iter(characters).replace("[^", "[!")).ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_and_patterns_meet_as_with_fnmatch() {
        let cases: &[(&[&str], &[&str], bool)] = &[
            (&[], &[], true),
            (&[], &[""], true),
            (&[], &["*"], true),
            (&[], &["a"], false),
            (&["a", "b"], &["c", "b"], true),
            (&["robot/arm"], &["ro*m"], true),
            (&["robot/arm"], &["r**m"], true),
            (&["arm1"], &["arm?"], true),
            (&["arm12"], &["arm?"], false),
            (&["arm1"], &["arm[0-3]"], true),
            (&["arm1"], &["arm[!0-3]"], false),
            (&["arm[0]"], &["arm[0]"], true),
            (&["a["], &["a["], true),
            (&["a*"], &["a*"], false),
            (&["a*"], &["*"], false),
            (&["A"], &["a"], false),
            (&["café"], &["caf?"], true),
            (&["café"], &["caf??"], false),
        ];
        let owned = |list: &[&str]| list.iter().map(ToString::to_string).collect::<Vec<_>>();
        for (one, other, expected) in cases {
            let (one, other) = (owned(one), owned(other));
            assert_eq!(disjoint_partitions(&one, &other).is_none(), *expected, "{one:?} {other:?}");
            assert_eq!(disjoint_partitions(&other, &one).is_none(), *expected, "{other:?} {one:?}");
        }
    }
}
