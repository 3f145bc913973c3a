"""Checks that each top-level module of src/ names only those below it in layers.txt.

Tests are exempt: files named tests.rs, files below a tests/ folder and #[cfg(test)] modules.
"""

import argparse
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from rust_tokens import Token, tokenize

Module = tuple[str, ...]
"""A module's path from the crate's root."""

CLOSERS = {"(": ")", "[": "]", "{": "}"}


class Mention(NamedTuple):
    """A path in the module `user` that goes through `name` in the crate's root."""

    user: Module
    name: str
    line: int


def end_of_group(words: list[str], start: int) -> int:
    """The index after the bracket that closes the one at `start`."""
    depth = 0
    for index in range(start, len(words)):
        depth += (words[index] in CLOSERS) - (words[index] in CLOSERS.values())
        if depth == 0:
            return index + 1
    return len(words)


def members(words: list[str], start: int) -> Iterator[int]:
    """Where each comma-separated member of the group at `start` begins."""
    index, end = start + 1, end_of_group(words, start) - 1
    while index < end:
        yield index
        while index < end and words[index] != ",":
            index = end_of_group(words, index) if words[index] in CLOSERS else index + 1
        index += 1


def needs_test(words: list[str], start: int) -> bool:
    """Whether the cfg predicate at `start` can hold only in a test build."""
    if words[start] in ("all", "any") and words[start + 1] == "(":
        parts = [needs_test(words, part) for part in members(words, start + 1)]
        return any(parts) if words[start] == "all" else all(parts)
    return words[start] == "test"


class Source:
    """What one file declares and names."""

    def __init__(self, file: Path, module: Module) -> None:
        self.file = file
        self.module = module
        self.mentions: list[Mention] = []
        self.declared: dict[Module, int] = {}
        self.test_modules: set[Module] = set()
        # The padding lets the scan look ahead without a check.
        self._tokens = tokenize(file.read_text(encoding="utf-8")) + [Token("", 0)] * 4
        self._words = [token.text for token in self._tokens]
        self._scan(module, 0, len(self._words) - 4)

    def _scan(self, module: Module, index: int, end: int) -> None:
        words = self._words
        for_tests = False
        while index < end:
            word = words[index]
            if words[index : index + 4] == ["#", "[", "cfg", "("]:
                for_tests |= needs_test(words, index + 4)
            elif words[index : index + 5] == ["#", "!", "[", "cfg", "("]:
                if needs_test(words, index + 5):
                    self.test_modules.add(module)
            elif word == "mod" and words[index + 2] in (";", "{"):
                child = (*module, words[index + 1])
                self.declared[child] = self._tokens[index].line
                if for_tests:
                    self.test_modules.add(child)
                for_tests = False
                if words[index + 2] == "{":
                    after = end_of_group(words, index + 2)
                    self._scan(child, index + 3, after - 1)
                    index = after
                    continue
            elif word in ("crate", "super", "self") and words[index + 1] == "::":
                index = self._follow(module, module, index)
                continue
            elif word in (";", "{", "}"):
                for_tests = False
            index += 1

    def _follow(self, user: Module, place: Module, index: int) -> int:
        """Follows the path at `index` from `place`, and returns where to go on scanning."""
        words = self._words
        while words[index] in ("crate", "super", "self") and words[index + 1] == "::":
            place = {"crate": (), "super": place[:-1], "self": place}[words[index]]
            index += 2
        if words[index] == "{":
            for member in members(words, index):
                self._follow(user, place, member)
            return end_of_group(words, index)
        if not place:
            self.mentions.append(Mention(user, words[index], self._tokens[index].line))
        return index


def read_layers(file: Path) -> list[str]:
    lines = (line.partition("#")[0].strip() for line in file.read_text("utf-8").splitlines())
    layers = [line for line in lines if line]
    for name in layers:
        if layers.count(name) > 1:
            raise ValueError(f"{file}: {name} is listed twice")
    return layers


def read_sources(root: Path) -> list[Source]:
    sources = []
    for file in sorted(root.rglob("*.rs")):
        parts = file.relative_to(root).with_suffix("").parts
        if "tests" not in parts:
            is_its_folder = parts[-1] == "mod" or parts in (("lib",), ("main",))
            sources.append(Source(file, parts[:-1] if is_its_folder else parts))
    if not sources:
        raise ValueError(f"{root} has no Rust files")
    return sources


def check(root: Path, layers: list[str]) -> list[str]:
    """One line for each fault below the folder `root`."""
    sources = read_sources(root)
    test_modules = {module for source in sources for module in source.test_modules}

    def counts(module: Module) -> bool:
        return bool(module) and not any(module[: len(test)] == test for test in test_modules)

    places: dict[str, str] = {}
    for source in sources:
        if counts(source.module):
            places.setdefault(source.module[0], f"{source.file}:1")
        for module, line in source.declared.items():
            if len(module) == 1 and counts(module):
                places[module[0]] = f"{source.file}:{line}"
    faults = [
        f"{place}: the module {name} is not in the list of layers"
        for name, place in sorted(places.items())
        if name not in layers
    ]

    for source in sources:
        for user, name, line in source.mentions:
            if not counts(user) or user[0] not in layers:
                continue
            higher = layers[: layers.index(user[0])]
            if name in higher:
                faults.append(f"{source.file}:{line}: {user[0]} names {name}, a higher layer")
            elif name == "*" and higher:
                faults.append(f"{source.file}:{line}: {user[0]} imports every layer with *")
    return faults


def main(arguments: list[str]) -> int:
    here = Path(__file__).parent
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--source", type=Path, default=here.parent.parent / "src")
    parser.add_argument("--layers", type=Path, default=here / "layers.txt")
    options = parser.parse_args(arguments)
    try:
        faults = check(options.source, read_layers(options.layers))
    except (OSError, ValueError) as error:
        faults = [str(error)]
    for fault in faults:
        print(fault.removeprefix(f"{Path.cwd()}/"), file=sys.stderr)
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
