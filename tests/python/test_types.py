"""Types between Vigil and Cyclone DDS 11.1."""

import json
from dataclasses import dataclass
from enum import auto
from typing import Optional

from cyclonedds.builtin import BuiltinDataReader, BuiltinTopicDcpsPublication
from cyclonedds.dynamic import get_types_for_typeid
from cyclonedds.idl import IdlEnum, IdlStruct, IdlUnion, annotations, types
from cyclonedds.idl.types import float64, int32, int64

from support import PATIENCE, XCDR1, XCDR2, Case, struct, until, vigil

GAUGE = "module plant { struct Gauge { @key long id; double value; }; };"
Gauge = struct("plant::Gauge", "final", id=int32, value=float64)
Counter = struct("plant::Gauge", "final", id=int32, value=int64)

RICH = """
    enum Mode { IDLE, RUN };
    @appendable struct Point { float x; @optional short y; };
    union Choice switch (short) { case 1: @id(1) long number; case 2: string text; };
    @mutable struct Rich {
        @key string<8> name; Mode mode; sequence<Point, 4> points; Choice choice; long row[2];
        @optional double maybe; boolean on; char letter;
    };"""
SAMPLE = {
    "name": "n",
    "mode": "RUN",
    "points": [{"x": 1.5, "y": None}],
    "choice": {"_d": 2, "text": "t"},
    "row": [1, -2],
    "maybe": 0.5,
    "on": True,
    "letter": "a",
}


class Mode(IdlEnum, typename="Mode"):
    IDLE = auto()
    RUN = auto()


@dataclass
@annotations.appendable
class Point(IdlStruct, typename="Point"):
    x: types.float32
    y: Optional[types.int16]  # noqa: UP045 - the binding knows only this spelling


@annotations.final
class Choice(IdlUnion, discriminator=types.int16, typename="Choice"):
    number: types.case[1, int32]
    text: types.case[2, str]


@dataclass
@annotations.mutable
class Rich(IdlStruct, typename="Rich"):
    name: types.bounded_str[8]
    annotations.key("name")
    mode: Mode
    points: types.sequence[Point, 4]
    choice: Choice
    row: types.array[int32, 2]
    maybe: Optional[float64]  # noqa: UP045
    on: bool
    letter: types.char


def rich():
    return Rich("n", Mode.RUN, [Point(1.5, None)], Choice(text="t"), [1, -2], 0.5, True, "a")


class Types(Case):
    def announced_type_id(self):
        writers = BuiltinDataReader(self.participant, BuiltinTopicDcpsPublication)
        return until(lambda: [it for it in writers.take(9) if it.topic_name == "t"])[0].type_id

    def test_an_equal_type_has_an_equal_hash(self):
        self.node(RICH, "Rich", "{}")
        self.assertEqual(self.announced_type_id(), Rich.__idl__.get_type_id())

    def test_cyclone_looks_up_our_type_and_reads_with_it(self):
        self.node(RICH, "Rich", json.dumps(SAMPLE)).write()
        kind, _ = get_types_for_typeid(self.participant, self.announced_type_id(), PATIENCE * 10**9)
        (taken,) = until(self.reader(kind).take)
        self.assertEqual((taken.name, taken.points[0].x, taken.choice.text), ("n", 1.5, "t"))

    def test_cyclone_reads_us_with_its_own_definition(self):
        self.node(RICH, "Rich", json.dumps(SAMPLE)).write()
        self.assertEqual(until(self.reader(Rich).take), [rich()])

    def test_a_union_that_it_numbers_differently_is_explained(self):
        self.reader(Rich)
        self.node(RICH.replace("@id(1) ", ""), "Rich", "{}").expect("inconsistent 1")
        why = until(lambda: "ids from" in (it := vigil("why", "t")).stdout and it)
        self.assertEqual(why.returncode, 1)
        self.assertIn("writer: Choice with member ids from 0", why.stdout)
        self.assertIn("reader: Choice with member ids from 1", why.stdout)
        self.assertIn("@id(1)", why.stdout)

    def test_between_our_own_processes_either_numbering_matches(self):
        self.node(RICH.replace("@id(1) ", ""), "Rich", json.dumps(SAMPLE)).write()
        self.node(RICH, "Rich").expect(json.dumps(SAMPLE, separators=(",", ":")))

    def test_we_look_up_its_type(self):
        self.write(rich())
        echoed = vigil("echo", "t", "--json", "--count", "1")
        self.assertEqual(json.loads(echoed.stdout)["data"], SAMPLE)
        idl = vigil("type", "t", "--wait", str(PATIENCE)).stdout
        self.node(idl, "Rich").expect(json.dumps(SAMPLE, separators=(",", ":")))

    def test_pub_writes_to_its_reader(self):
        reader = self.reader(Rich)
        self.assertEqual(vigil("pub", "t", json.dumps(SAMPLE), "--wait", str(PATIENCE)).stderr, "")
        self.assertEqual(until(reader.take), [rich()])

    def test_its_writer_of_another_type_is_refused(self):
        self.write(Counter(7, 1000))
        node = self.node(GAUGE, "plant::Gauge")
        node.expect("inconsistent 1")
        why = until(lambda: "int64" in (it := vigil("why", "t")).stdout and it)
        self.assertEqual(why.returncode, 1)
        self.assertIn("plant::Gauge.value as double", why.stdout)
        self.assertEqual((node.heard, node.lines.qsize()), (["inconsistent 1"], 0))

    def test_its_reader_of_another_type_holds_nothing_back(self):
        reader = self.reader(Counter)
        node = self.node(GAUGE, "plant::Gauge", "{}")
        node.expect("inconsistent 1")
        node.write()
        self.assertEqual((node.heard, reader.take()), (["inconsistent 1", "acknowledged"], []))

    def test_a_shorter_appendable_type_is_read_in_either_representation(self):
        shorter = struct("Valve", "appendable", id=int32)
        self.write(shorter(1), XCDR1)
        self.write(shorter(2), XCDR2)
        node = self.node("@appendable struct Valve { @key long id; string label; };", "Valve")
        node.expect('{"id":1,"label":""}')
        node.expect('{"id":2,"label":""}')

    def test_its_reader_of_another_representation_is_incompatible(self):
        self.reader(Gauge, XCDR2)
        self.node(GAUGE, "plant::Gauge", "{}").expect("incompatible 1")
        why = until(lambda: "DATA_REPRESENTATION" in (it := vigil("why", "t")).stdout and it)
        self.assertEqual(why.returncode, 1)

    def test_a_type_that_is_not_known_comes_from_idl(self):
        self.write(struct("std_msgs::msg::dds_::String_", "final", data=str)("hi"))
        refused = vigil("echo", "t", VIGIL_XTYPES="off")
        self.assertEqual(refused.returncode, 3)
        self.assertIn("--idl FILE", refused.stderr)
        idl = self.folder / "String.idl"
        idl.write_text("module std_msgs { module msg { struct String { string data; }; }; };")
        echoed = vigil("echo", "t", "--idl", idl, "--count", "1", VIGIL_XTYPES="off")
        self.assertEqual(echoed.stdout, '{"data":"hi"}\n')
