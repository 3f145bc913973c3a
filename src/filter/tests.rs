use super::*;

const IDL: &str = r#"
    enum Color { RED, GREEN, BLUE };
    enum Size { SMALL };
    struct Point { short x; short y; };
    union Shape switch (Color) { case RED: short radius; case GREEN: string name; };
    @appendable struct T {
        @key long id; unsigned long long big; float ratio; double level; boolean on; char grade;
        Color color; string label; @key Point at; short grid[2][2]; sequence<string> tags;
        Shape shape; @optional long order; wstring title; @default(9) long added; Size size;
    };"#;

/// The fields of `T` that tests vary.
#[derive(Clone, Copy)]
struct Sample {
    id: i32,
    level: f64,
    label: &'static str,
    order: Option<i32>,
}

const SAMPLE: Sample = Sample { id: -5, level: 2.5, label: "it's é%", order: None };

impl Sample {
    /// Big-endian XCDR2, from a version of the type that ends before `added`.
    fn payload(self) -> Vec<u8> {
        let text =
            |text: &str| [&(text.len() as u32 + 1).to_be_bytes(), text.as_bytes(), &[0]].concat();
        let order = self.order.map(|order| (4, order.to_be_bytes().to_vec()));
        let values = [
            (4, self.id.to_be_bytes().to_vec()),
            (4, u64::MAX.to_be_bytes().to_vec()),
            (4, 0.1f32.to_be_bytes().to_vec()),
            (4, self.level.to_be_bytes().to_vec()),
            (1, vec![1, b'B']),
            (4, vec![0, 0, 0, 1]),
            (4, text(self.label)),
            (2, vec![0, 3, 0xff, 0xfb, 0, 1, 0, 2, 0, 3, 0, 4]),
            (4, [&[0, 0, 0, 18, 0, 0, 0, 2][..], &text("abc"), &text("%")].concat()),
            (4, vec![0, 0, 0, 0, 0, 7, self.order.is_some().into()]),
        ];
        let mut body = Vec::new();
        for (alignment, bytes) in
            values.into_iter().chain(order).chain([(4, vec![0, 0, 0, 2, 0, 0xe9])])
        {
            body.resize(body.len().next_multiple_of(alignment), 0);
            body.extend(bytes);
        }
        [&[0, 8, 0, 0][..], &(body.len() as u32).to_be_bytes(), &body].concat()
    }
}

fn compile(expression: &str, parameters: &[&str]) -> Result<Filter> {
    let parameters: Vec<String> = parameters.iter().map(|&text| text.to_owned()).collect();
    Filter::compile(&Arc::new(DataType::from_idl(IDL, "T").unwrap()), expression, &parameters)
}

fn holds(expression: &str, parameters: &[&str]) -> bool {
    compile(expression, parameters).unwrap().matches(&SAMPLE.payload())
}

/// Each expression must hold, and its negation must not.
fn assert_all_hold(expressions: &[&str]) {
    for expression in expressions {
        assert!(holds(expression, &[]), "{expression}");
        assert!(!holds(&format!("NOT ({expression})"), &[]), "NOT ({expression})");
    }
}

#[test]
fn comparisons_go_either_way_and_between_fields() {
    assert_all_hold(&[
        "id = -5",
        "id == -5",
        "id <> 5",
        "id != 5",
        "id < -4",
        "id <= -5",
        "id > -6",
        "id >= -5",
        "-6 < id",
        "id=-0x5",
        "id = -5L",
        "id = at.y",
        "at.x > level",
        "level = 25e-1",
        "1 = 1",
        "label > 'it'",
        "label <> tags[0]",
        "grade < tags[0]",
        "title = 'é'",
    ]);
}

#[test]
fn numbers_are_compared_exactly() {
    assert_all_hold(&[
        "big = 18446744073709551615",
        "big > 18446744073709551614",
        "big > -1",
        "big > id",
        "big < 18446744073709551616.0",
        "big < 1e300",
        "id > -5.5",
        "id < 99999999999",
        "ratio = 0.1",
        "ratio < 1e300",
        "level <> 2",
    ]);
    let not_a_number = Sample { level: f64::NAN, ..SAMPLE }.payload();
    assert!(!compile("level <= 0 OR level >= 0", &[]).unwrap().matches(&not_a_number));
}

#[test]
fn and_binds_tighter_than_or_and_keywords_have_any_case() {
    assert_all_hold(&[
        "id = -5 OR id = 1 AND id = 2",
        "not ((id = -5 Or id = 1) and id = 2)",
        "NOT id = 1 AND NOT NOT id = -5",
        "id between -5 AND -5 and on = true",
        "id NOT BETWEEN 0 AND 9",
        "0 BETWEEN id AND level",
        "label BETWEEN 'a' AND 'j'",
    ]);
    assert!(holds("", &[]));
}

#[test]
fn enums_booleans_and_characters_have_their_spellings() {
    assert_all_hold(&[
        "color = GREEN",
        "color = 'GREEN'",
        "Color::GREEN = color",
        "color = 1",
        "color < BLUE",
        "color > shape._d",
        "on = TRUE",
        "on <> 0",
        "grade = 'B'",
        "grade = 66",
        "grade > `A'",
    ]);
}

#[test]
fn like_matches_whole_characters() {
    assert_all_hold(&[
        "label LIKE 'it''s __'",
        "label like '%'",
        "label MATCH 'no, i[s-u]?s*'",
        "label NOT MATCH 'it%,IT*'",
        "label LIKE 'i%s%_'",
        "label LIKE \"it's%\"",
        "label NOT LIKE 'it'",
        "label NOT LIKE 'IT%'",
        "label LIKE 'it*'",
        "label LIKE 'it?s ?_'",
        "label NOT LIKE 'it?'",
        "label NOT LIKE 'it!*' ESCAPE '!'",
        "label LIKE tags[1]",
        "label LIKE '%!%' ESCAPE '!'",
        "tags[0] NOT LIKE '%!%' ESCAPE '!'",
        "grade LIKE '_'",
    ]);
    let many = Sample { label: "a".repeat(5000).leak(), ..SAMPLE }.payload();
    assert!(!compile(&format!("label LIKE '{}b'", "%a".repeat(100)), &[]).unwrap().matches(&many));
}

#[test]
fn paths_reach_into_structs_collections_and_unions() {
    assert_all_hold(&[
        "at.x = 3",
        "grid[1][0] = 3",
        "tags[0] = 'abc'",
        "shape.radius = 7",
        "added = 9",
    ]);
}

#[test]
fn what_is_absent_makes_a_comparison_unknown() {
    for absent in ["order = 1", "tags[2] = ''", "shape.name = ''"] {
        assert!(!holds(absent, &[]) && !holds(&format!("NOT {absent}"), &[]), "{absent}");
        assert_all_hold(&[&format!("{absent} OR id = -5"), &format!("NOT ({absent} AND id = 0)")]);
    }
    assert_all_hold(&["order IS NULL", "tags[1] is not null"]);
    assert!(!compile("id <> 0", &[]).unwrap().matches(&[0, 8]));
}

#[test]
fn a_parameter_is_read_as_its_field() {
    for label in ["it's é%", "'it''s é%'", "'it's é%'", "\"it's é%\""] {
        assert!(holds("label = %0", &[label]), "{label}");
    }
    assert!(holds("%1 = id AND color = %0 AND on = %2", &["GREEN", " -5 ", "true", "spare"]));
    assert!(holds("label LIKE $0 AND grade = $1", &["it*", "B"]));
    assert!(holds("label <> %0 AND label LIKE %1 AND grade = %2", &["5", "it%", "B"]));
    assert!(!holds("label = %0", &["x' OR '1' = '1"]));
}

#[test]
fn check_counts_the_parameters() {
    let data_type = DataType::from_idl(IDL, "T").unwrap();
    assert_eq!(Filter::check(&data_type, "color = %3 OR label LIKE %0 OR %1 = %2"), Ok(4));
    assert_eq!(Filter::check(&data_type, "label = '%7'"), Ok(0));
    assert!(Filter::check(&data_type, "missing = %0").is_err());
}

#[test]
fn a_filter_knows_whether_it_reads_only_keys() {
    assert!(compile("id = 1 AND at.x = 2 ORDER BY level", &[]).unwrap().reads_only_keys());
    assert!(!compile("id = 1 OR level IS NULL", &[]).unwrap().reads_only_keys());
}

#[test]
fn order_by_sorts_by_each_field_in_turn() {
    let samples = [
        Sample { id: 0, level: f64::NAN, label: "b", order: Some(1) },
        Sample { id: 1, level: -1.5, label: "b", order: Some(-1) },
        Sample { id: 2, level: -2.0, label: "a", order: None },
        Sample { id: 3, level: 0.5, label: "ab", order: Some(0) },
    ];
    let sorted = |expression| {
        let filter = compile(expression, &[]).unwrap();
        assert!(filter.is_ordered());
        let mut sorted = samples;
        sorted.sort_by_key(|sample| filter.sort_key(&sample.payload()));
        sorted.map(|sample| sample.id)
    };
    assert_eq!(sorted("ORDER BY level"), [2, 1, 3, 0]);
    assert_eq!(sorted("id >= 0 order by label DESC, order asc"), [1, 0, 3, 2]);
    assert_eq!(sorted("order = 1 ORDER BY order"), [2, 1, 3, 0]);
    assert!(!compile("id = 1", &[]).unwrap().is_ordered());
}

#[test]
fn a_mistake_is_given_with_its_position_and_cause() {
    for (expression, expected) in [
        ("id =", "position 5: expected a value or a field"),
        ("id 5", "position 4: expected"),
        ("(id = 1", "position 8: expected"),
        ("id = 1 AND", "position 11: expected a condition"),
        ("id = 1 id = 2", "position 8: expected"),
        ("label = 'é' OR x = 'a", "position 20: the string is not closed"),
        ("idd = 1", "position 1: `T` has no field `idd` (it has: id, big,"),
        ("label = abc", "position 9: `T` has no field `abc`"),
        ("at = 1", "`T.at` is not a single value"),
        ("id.x = 1", "`T.id` is not a struct"),
        ("grid[2][0] = 1", "`T.grid` has no element 2"),
        ("label = 5", "position 9: 5 is not a string"),
        ("id = 'five'", "position 6: \"five\" is not a number"),
        ("id = label", "`id` is a number and cannot be compared with `label`, a string"),
        ("color = size", "cannot be compared"),
        ("color = PINK", "\"PINK\" is not an enumerator of RED, GREEN, BLUE"),
        ("id LIKE '1%'", "LIKE needs strings"),
        ("at\n.x LIKE '1%'", "`at\\n.x` is a number"),
        ("id = %0", "position 6: %0: \"x\" is not a number"),
        ("id = %1", "%1 needs 2 parameters, and there are 1"),
        ("id = %100", "%0 to %99"),
        ("ORDER BY nothing", "position 10: `T` has no field"),
    ] {
        let Err(Error::InvalidArgument(message)) = compile(expression, &["x"]) else {
            panic!("{expression} was accepted");
        };
        assert!(message.contains(expected), "{message}");
    }
}

#[test]
fn long_expressions_work_and_deep_ones_are_refused() {
    assert!(holds(&("id = 1 OR ".repeat(20_000) + "id = -5"), &[]));
    assert!(holds(&("NOT ".repeat(20_000) + "id = -5"), &[]));
    let nested = |depth| format!("{}id = -5{}", "(".repeat(depth), ")".repeat(depth));
    assert!(holds(&nested(100), &[]));
    assert!(compile(&nested(100_000), &[]).unwrap_err().to_string().contains("100 deep"));
    assert!(compile(&" ".repeat(2 << 20), &[]).unwrap_err().to_string().contains("longer than"));
}
