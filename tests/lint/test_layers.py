"""Runs the check of layers on small trees."""

import contextlib
import io
import tempfile
import unittest
from pathlib import Path

import layers

LIST = "# Highest first.\nhigh\n\nmiddle  # A remark.\nlow\n"


def upward(place: str, user: str = "low", name: str = "high") -> str:
    return f"{place}: {user} names {name}, a higher layer"


class LayersTest(unittest.TestCase):
    def expect(self, files: dict[str, str], *faults: str, listed: str = LIST) -> None:
        with tempfile.TemporaryDirectory() as folder:
            for name, text in {**files, "layers.txt": listed}.items():
                Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
                Path(folder, name).write_text(text, encoding="utf-8")
            with contextlib.redirect_stderr(io.StringIO()) as output:
                status = layers.main(["--source", folder, "--layers", f"{folder}/layers.txt"])
        self.assertEqual(output.getvalue().replace(f"{folder}/", "").splitlines(), list(faults))
        self.assertEqual(status, 1 if faults else 0)

    def test_a_module_may_name_itself_and_those_below(self) -> None:
        text = "use crate::{low::high, middle::{high, A}};\npub(crate) fn f(_: high::B) {}"
        self.expect({"middle.rs": text, "lib.rs": "mod middle;\npub use crate::high::C;"})

    def test_a_path_counts_wherever_it_is(self) -> None:
        text = """use crate::high::A;
            fn f() { crate :: middle::g::<crate::high::B>(); }
            macro_rules! m { () => { $crate::r#high::h() } }"""
        self.expect(
            {"low.rs": text},
            upward("low.rs:1"),
            upward("low.rs:2", name="middle"),
            upward("low.rs:2"),
            upward("low.rs:3"),
        )

    def test_each_member_of_a_group_is_reported_on_its_own_line(self) -> None:
        text = "use crate::{\n low::{a, high},\n high::{b, c},\n {middle as m},\n};"
        self.expect({"low.rs": text}, upward("low.rs:3"), upward("low.rs:4", name="middle"))

    def test_super_counts_once_it_leaves_the_top_level_module(self) -> None:
        self.expect(
            {
                "low/mod.rs": "mod inner { use super::high; }\nuse super::high;",
                "low/a.rs": "use super::high;\nuse super::{high, super::high};",
                "low/b/c.rs": "use super::super::high;\nuse self::super::super::super::high;",
                "middle.rs": "use super::low;\nmod inner { use super::super::high; }",
            },
            upward("low/a.rs:2"),
            upward("low/b/c.rs:2"),
            upward("low/mod.rs:2"),
            upward("middle.rs:2", user="middle"),
        )

    def test_a_glob_of_the_root_is_refused(self) -> None:
        files = {"low/mod.rs": "use super::*;", "low/a.rs": "use super::*;"}
        self.expect(files, "low/mod.rs:1: low imports every layer with *")

    def test_comments_and_strings_do_not_count_and_hide_nothing(self) -> None:
        text = r'''//! [`crate::high`] "
            /* /* crate::high */ crate::high
            */ const A: &str = "\" crate::high // \\";
            const B: &[u8] = br##"crate::high "# crate::high
            \"##;
            fn f<'a>(_: &'a str) -> [char; 3] { ['"', '\'', '{'] }
            use crate::high; // "'''
        self.expect({"low.rs": text}, upward("low.rs:7"))

    def test_tests_do_not_count(self) -> None:
        use = "use crate::high;"
        declarations = f"""#[cfg(test)] mod checks {{ fn f() {{}} {use} }}
            #[cfg(all(test, unix))] #[allow(unused)] pub(crate) mod model;"""
        self.expect(
            {
                "lib.rs": "#[cfg(test)]\nmod support;",
                "support.rs": use,
                "low/mod.rs": declarations,
                "low/model/deep.rs": use,
                "low/inner.rs": f"#![cfg(test)]\n{use}",
                "low/tests.rs": use,
                "low/tests/a.rs": use,
            }
        )

    def test_what_stands_near_a_test_counts(self) -> None:
        text = """#[cfg(test)] mod checks {} use crate::high;
            #[cfg(test)] use crate::{low}; mod a { use crate::high; }
            #[cfg(not(test))] mod b { use crate::high; }
            #[cfg(any(test, fuzzing))] mod c { use crate::high; }"""
        self.expect({"low.rs": text}, *(upward(f"low.rs:{line}") for line in (1, 2, 3, 4)))

    def test_a_module_must_be_listed(self) -> None:
        self.expect(
            {"lib.rs": "mod low;\nmod extra;\nmod inline {}", "extra.rs": "", "bin/a/main.rs": ""},
            "bin/a/main.rs:1: the module bin is not in the list of layers",
            "lib.rs:2: the module extra is not in the list of layers",
            "lib.rs:3: the module inline is not in the list of layers",
        )

    def test_a_module_has_one_place_in_the_list(self) -> None:
        self.expect({"low.rs": ""}, "layers.txt: low is listed twice", listed=LIST + "low\n")
