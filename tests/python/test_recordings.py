"""Recordings between Vigil and the MCAP project's own package."""

import json
import os
import signal
import subprocess

from cyclonedds.idl.types import float64, int32
from mcap.reader import make_reader
from mcap.writer import CompressionType, Writer

from support import Case, struct, until, vigil

Gauge = struct("plant::Gauge", "final", id=int32, value=float64)
IDL = b"module plant { struct Gauge { @key long id; double value; }; };"


class Recordings(Case):
    def test_the_mcap_package_reads_a_recording(self):
        self.write(Gauge(7, 2.5))
        path = self.folder / "a.mcap"
        with subprocess.Popen([os.environ["VIGIL"], "record", "-o", path]) as recorder:
            try:
                until(lambda: path.exists() and Gauge(7, 2.5).serialize() in path.read_bytes())
                self.endpoints[0].dispose(Gauge(7, 0))
                until(lambda: b"vigil\x01" in path.read_bytes())
            finally:
                recorder.send_signal(signal.SIGINT)
        self.assertEqual(recorder.returncode, 0)
        with path.open("rb") as file:
            ((schema, channel, message),) = make_reader(file, validate_crcs=True).iter_messages()
        self.assertEqual((schema.name, schema.encoding), ("plant::Gauge", "omgidl"))
        self.assertIn(b"double value;", schema.data)
        self.assertEqual((channel.topic, channel.message_encoding), ("t", "cdr"))
        self.assertEqual(json.loads(channel.metadata["vigil.qos"])["durability"], 1)
        self.assertEqual(Gauge.deserialize(message.data), Gauge(7, 2.5))

    def test_its_compressed_files_are_replayed_as_far_as_they_are_usable(self):
        for compression in (CompressionType.ZSTD, CompressionType.LZ4):
            path = self.folder / "a.mcap"
            with path.open("wb") as file:
                writer = Writer(file, compression=compression)
                writer.start()
                good = writer.register_channel(
                    "t", "cdr", writer.register_schema("plant::Gauge", "omgidl", IDL)
                )
                including = writer.register_schema("T", "omgidl", f'#include "{path}"'.encode())
                other = writer.register_channel("u", "cdr", including)
                whole = Gauge(1, 2).serialize()
                for channel, data in ((good, whole), (other, whole), (good, whole[:6])):
                    writer.add_message(channel, 1, data, 1)
                writer.finish()
            replayed = vigil("replay", path, "--wait", "0")
            self.assertEqual((replayed.returncode, replayed.stdout), (1, "Replayed 1 sample\n"))
            self.assertIn("passing over topic u", replayed.stderr)
            self.assertIn("malformed", replayed.stderr)
