"""A Cyclone DDS participant in this process, and Vigil's programs beside it."""

import os
import queue
import subprocess
import tempfile
import threading
import time
import unittest
from pathlib import Path

from cyclonedds.core import Policy, Qos
from cyclonedds.domain import DomainParticipant
from cyclonedds.idl import annotations, make_idl_struct
from cyclonedds.pub import DataWriter
from cyclonedds.sub import DataReader
from cyclonedds.topic import Topic

PATIENCE = 60
XCDR1 = Policy.DataRepresentation(use_cdrv0_representation=True)
XCDR2 = Policy.DataRepresentation(use_xcdrv2_representation=True)
DURABLE = Policy.Reliability.Reliable(10**9), Policy.Durability.TransientLocal


def until(condition):
    end = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < end, "it never came true"
        time.sleep(0.01)
    return value


def struct(name, extensibility, /, **members):
    """A member named `id` is the key."""
    keys = {"id": {"key": True}} if "id" in members else {}
    made = make_idl_struct(name.split("::")[-1], name, members, field_annotations=keys)
    return getattr(annotations, extensibility)(made)


def vigil(*arguments, **variables):
    return subprocess.run(
        [os.environ["VIGIL"], *arguments],
        env={**os.environ, **variables},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=2 * PATIENCE,
        check=False,
    )


class Node:
    """Runs node.cpp."""

    def __init__(self, arguments):
        self.process = subprocess.Popen(
            [os.environ["NODE"], *arguments],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        self.lines = queue.Queue()
        self.heard = []
        self.listener = threading.Thread(target=self.listen)
        self.listener.start()

    def listen(self):
        for line in self.process.stdout:
            self.lines.put(line.strip())

    def expect(self, line):
        while line not in self.heard:
            try:
                self.heard.append(self.lines.get(timeout=PATIENCE))
            except queue.Empty:
                raise AssertionError(f"no {line!r} in {self.heard}") from None

    def write(self):
        print(file=self.process.stdin, flush=True)
        self.expect("acknowledged")

    def stop(self):
        self.process.stdin.close()
        self.listener.join()
        self.process.stdout.close()
        assert self.process.wait() == 0


class Case(unittest.TestCase):
    def setUp(self):
        self.participant = DomainParticipant(0)
        self.endpoints = []
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)

    def node(self, *arguments):
        node = Node(arguments)
        self.addCleanup(node.stop)
        return node

    def reader(self, kind, *policies, topic="t"):
        qos = Qos(*DURABLE, Policy.History.KeepAll, *policies)
        self.endpoints.append(
            DataReader(self.participant, Topic(self.participant, topic, kind), qos)
        )
        return self.endpoints[-1]

    def write(self, sample, *policies, topic="t"):
        writer = DataWriter(
            self.participant, Topic(self.participant, topic, type(sample)), Qos(*DURABLE, *policies)
        )
        writer.write(sample)
        self.endpoints.append(writer)
