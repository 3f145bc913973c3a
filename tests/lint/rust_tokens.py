"""Splits Rust source into words and punctuation, without its comments, strings and characters."""

import re
from typing import NamedTuple


class Token(NamedTuple):
    text: str
    line: int


PIECE = re.compile(
    r"""
      (?P<comment>/\*)
    | \s+
    | //[^\n]*
    | [bc]?r(?P<hashes>\#*)".*?"(?P=hashes)
    | [bc]?"(?:\\.|[^"\\])*"
    | b?'(?:\\.[^']*|[^'\\])'
    | (?:r\#)?(?P<token>\w+|::|.)
    """,
    re.VERBOSE | re.DOTALL,
)
COMMENT_MARK = re.compile(r"/\*|\*/")


def end_of_comment(source: str, start: int) -> int:
    """Where the block comment at `start` ends. Block comments nest."""
    depth = 0
    for mark in COMMENT_MARK.finditer(source, start):
        depth += 1 if mark.group() == "/*" else -1
        if depth == 0:
            return mark.end()
    return len(source)


def tokenize(source: str) -> list[Token]:
    tokens = []
    position, line = 0, 1
    while piece := PIECE.match(source, position):
        if piece["token"]:
            tokens.append(Token(piece["token"], line))
        end = end_of_comment(source, position) if piece["comment"] else piece.end()
        line += source.count("\n", position, end)
        position = end
    return tokens
