//! The patterns of LIKE, with the standard's wildcards and OpenSplice's.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Token {
    /// `%` or `*`
    AnyRun,
    /// `_` or `?`
    AnyCharacter,
    Byte(u8),
}

#[derive(Clone, Debug)]
pub struct Pattern(Vec<Token>);

impl Pattern {
    /// After `escape`, a wildcard stands for itself.
    pub fn new(pattern: &[u8], escape: Option<u8>) -> Self {
        let mut bytes = pattern.iter().copied();
        let tokens = std::iter::from_fn(|| {
            Some(match bytes.next()? {
                byte if Some(byte) == escape => Token::Byte(bytes.next().unwrap_or(byte)),
                b'%' | b'*' => Token::AnyRun,
                b'_' | b'?' => Token::AnyCharacter,
                byte => Token::Byte(byte),
            })
        });
        Self(tokens.collect())
    }

    /// Only the latest `%` is ever stretched, so the time is at most the product of the lengths.
    pub fn matches(&self, text: &[u8]) -> bool {
        let (mut token, mut position) = (0, 0);
        let mut latest_run = None;
        while position < text.len() {
            (token, position) = match (self.0.get(token), &mut latest_run) {
                (Some(Token::AnyRun), _) => *latest_run.insert((token + 1, position)),
                (Some(Token::AnyCharacter), _) => (token + 1, next_character(text, position)),
                (Some(&Token::Byte(byte)), _) if byte == text[position] => {
                    (token + 1, position + 1)
                }
                (_, Some((after_run, run_end))) => {
                    *run_end = next_character(text, *run_end);
                    (*after_run, *run_end)
                }
                (_, None) => return false,
            };
        }
        self.0[token..].iter().all(|token| *token == Token::AnyRun)
    }
}

/// Steps over one UTF-8 character, or over one byte of text in another encoding.
fn next_character(text: &[u8], position: usize) -> usize {
    let start = &text[position..text.len().min(position + 4)];
    let first = start.utf8_chunks().next().and_then(|chunk| chunk.valid().chars().next());
    position + first.map_or(1, char::len_utf8)
}
