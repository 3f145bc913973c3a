//! Turns any bytes into an expression that parses. Few mutations of a text do, so without this the
//! SQL fuzzer would seldom get past the parser.

/// Fields of `fuzz/Shapes.idl`, by the type that has them.
const FIELDS: [&[&str]; 3] = [
    &["id", "flag", "letter", "serial", "ratio", "name", "colour", "words[0]", "choice.text"],
    &["first", "label.text", "point.y", "wide_letter", "wide_text", "smalls[1]", "others[0].flags"],
    &["name", "count", "colour", "readings[0]", "rows[0][1]", "loose.labels[0].text"],
];
const VALUES: [&str; 10] =
    ["0", "-1", "0.1", "1e999", "0x7f", "18446744073709551616", "TRUE", "BLUE", "%0", "%1"];
const COMPARATORS: [&str; 6] = ["=", "<>", "<", "<=", ">", ">="];
const MAX_DEPTH: usize = 4;

struct Choices<'a> {
    bytes: std::slice::Iter<'a, u8>,
    fields: &'static [&'static str],
}

/// An expression, and then a line for each of two parameters.
pub fn expression_from(bytes: &[u8]) -> String {
    let mut choices = Choices { bytes: bytes.iter(), fields: &[] };
    choices.fields = choices.one_of(&FIELDS);
    let (condition, order) = (choices.condition(0), choices.field());
    let direction = choices.one_of(&["ASC", "DESC"]);
    let (first, second) = (choices.text(), choices.one_of(&VALUES));
    format!("{condition} ORDER BY {order} {direction}\n{first}\n{second}")
}

impl Choices<'_> {
    fn below(&mut self, limit: usize) -> usize {
        self.bytes.next().map_or(0, |byte| usize::from(*byte) % limit)
    }

    fn one_of<T: Copy>(&mut self, options: &[T]) -> T {
        options[self.below(options.len())]
    }

    fn field(&mut self) -> &'static str {
        self.one_of(self.fields)
    }

    fn character(&mut self) -> &'static str {
        self.one_of(&["x", "a", "1", "%", "_", "*", "?", "\\", "''", " ", "é", "\u{1f600}"])
    }

    fn text(&mut self) -> String {
        (0..self.below(8)).map(|_| self.character()).collect()
    }

    fn operand(&mut self) -> String {
        match self.below(3) {
            0 => self.field().to_owned(),
            1 => self.one_of(&VALUES).to_owned(),
            _ => format!("'{}'", self.text()),
        }
    }

    fn condition(&mut self, depth: usize) -> String {
        let not = self.one_of(&["", "NOT "]);
        match self.below(if depth < MAX_DEPTH { 7 } else { 5 }) {
            0 => {
                format!("{not}{} {} {}", self.operand(), self.one_of(&COMPARATORS), self.operand())
            }
            1 => format!("{} IS {not}NULL", self.operand()),
            2 => format!("{} {not}BETWEEN {} AND {}", self.field(), self.operand(), self.operand()),
            3 => format!("{} {not}LIKE {}", self.operand(), self.operand()),
            4 => format!("{} LIKE {} ESCAPE '{}'", self.field(), self.operand(), self.character()),
            _ => {
                let (left, right) = (self.condition(depth + 1), self.condition(depth + 1));
                format!("{not}({left} {} {right})", self.one_of(&["AND", "OR"]))
            }
        }
    }
}
