#!/usr/bin/env python3
"""Runs the workloads on Vigil and its peers, and prints the results as Markdown."""

import argparse
import os
import re
import signal
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass, field
from pathlib import Path

import report
import secured
from report import Results

ROOT = Path(__file__).resolve().parent.parent
ISOLATED = ROOT / "tests" / "network" / "isolated"
# Peers that are killed leave their files there.
OWN_SHARED_MEMORY = [
    "unshare",
    "--mount",
    "sh",
    "-ec",
    'mount -t tmpfs tmpfs /dev/shm; exec "$@"',
    "sh",
]
LONGEST_WORKLOAD_SECONDS = 30
MOST_TURNS, SECONDS_FOR_TURNS = 15, 6
TIMED_OUT = (-signal.SIGKILL, 128 + signal.SIGKILL)


@dataclass
class Contender:
    name: str
    program: str
    workloads: str = "."
    settings: dict[str, str] = field(default_factory=dict)
    # It goes before the names of its workloads and rows.
    prefix: str = ""
    # It goes before its commands.
    launcher: list[str] = field(default_factory=list)


CONTENDERS = [
    Contender(report.VIGIL, "vigil_workloads"),
    Contender(report.CYCLONE, "cyclone_workloads"),
    Contender(report.FAST_DDS, "fastdds_workloads"),
    Contender(report.VIGIL, "system/vigil_system"),
    Contender(report.CYCLONE, "system/cyclone_system"),
    Contender(report.FAST_DDS, "system/fastdds_system"),
    Contender(report.ICEORYX, "iceoryx2/release/iceoryx2_workloads"),
    Contender(
        report.NO_SPIN,
        "vigil_workloads",
        "listener|^(thread|process)_round_trip|lease",
        {"VIGIL_SPIN": "off"},
    ),
    Contender(
        report.BATCHING,
        "cyclone_workloads",
        "stream_32",
        {"CYCLONEDDS_URI": "<Internal><WriteBatch>true</WriteBatch></Internal>"},
    ),
    Contender(report.SCALING, "scaling_workloads"),
]


Job = tuple[Contender, list[str]]


def secured_contenders(identity: Path) -> list[Contender]:
    names = "^(process|udp)_(round_trip|stream)|^system_(start_to|control_loop|camera)"
    libraries = [
        (report.VIGIL, "vigil", {"VIGIL_SECURITY_DIR": str(identity)}),
        (report.CYCLONE, "cyclone", {"CYCLONEDDS_URI": secured.cyclone_configuration(identity)}),
    ]
    return [
        Contender(name, program, names, settings, report.SECURED)
        for name, library, settings in libraries
        for program in (f"{library}_workloads", f"system/{library}_system")
    ]


def monitored_contenders(vigil: Path) -> list[Contender]:
    names = "^(process|udp)_(round_trip|stream)|^local_|^thread_|^system_(control_loop|camera)"
    # The monitor's first line says that it has joined.
    script = 'coproc "$0" monitor; read -r <&"$COPROC"; trap "kill $!" EXIT; "$@"'
    return [
        Contender(report.MONITORED, program, names, launcher=["bash", "-c", script, str(vigil)])
        for program in ("vigil_workloads", "system/vigil_system")
    ]


def workloads(contenders: list[Contender], programs: Path, pattern: str) -> list[list[Job]]:
    """For each workload, those who run it."""
    found: dict[str, list[Job]] = {}
    for contender in contenders:
        program = str(programs / contender.program)
        for name in subprocess.check_output([program, "--list"], text=True).split():
            row = contender.prefix + name
            if re.search(contender.workloads, name) and re.search(pattern, row):
                found.setdefault(row, []).append((contender, [program, name]))
    if re.search(pattern, "floor"):
        found["floor"] = [(Contender(report.FLOOR, "floor"), [str(programs / "floor")])]
    return [found[name] for name in sorted(found)]


def measure(contender: Contender, command: list[str], results: Results) -> bool:
    """Runs one workload in a network namespace that has only loopback."""
    limit = ["timeout", "--signal=KILL", str(LONGEST_WORKLOAD_SECONDS)]
    run = subprocess.run(
        [str(ISOLATED), *OWN_SHARED_MEMORY, *limit, *contender.launcher, *command],
        env={**os.environ, "VIGIL_LOG": "error", **contender.settings},
        capture_output=True,
        text=True,
        check=False,
    )
    if run.returncode in TIMED_OUT and contender.name in report.PEERS:
        outcome = f"stopped after {LONGEST_WORKLOAD_SECONDS} s"
        results.add_unfinished(contender.name, contender.prefix + command[-1], outcome)
    elif run.returncode != 0:
        print(f"{' '.join(command)} failed: {run.stdout}{run.stderr}", file=sys.stderr)
        return False
    for row, value, unit in re.findall(r"^(\S+) (-?[\d.]+) (\S+)$", run.stdout, re.MULTILINE):
        results.add(contender.name, contender.prefix + row, float(value), unit)
    return True


def take_turns(jobs: list[Job], results: Results) -> bool:
    """A shared machine changes speed by the second, so the contenders alternate many times."""
    turns, seconds = Results(), 0.0
    for _ in range(MOST_TURNS):
        for contender, command in jobs:
            # A peer that was stopped once is not waited for again.
            if not results.was_stopped(contender.name, contender.prefix + command[-1]):
                start = time.monotonic()
                if not measure(contender, command, turns):
                    return False
                results.unfinished |= turns.unfinished
                if not results.was_stopped(contender.name, contender.prefix + command[-1]):
                    seconds += time.monotonic() - start
        if seconds > SECONDS_FOR_TURNS:
            break
    results.add_medians(turns)
    return True


def measure_compilation(programs: Path, results: Results) -> None:
    includes = [f"-I{ROOT / 'include'}", f"-I{programs / 'bench_types_idl'}"]
    source = str(ROOT / "bench" / "one_type.cpp")
    for level in ("-O0", "-O2"):
        start = time.monotonic()
        subprocess.check_call(
            ["c++", "-std=c++17", level, *includes, "-c", source, "-o", os.devnull]
        )
        results.add(
            report.SCALING, f"compile_one_type{level}", (time.monotonic() - start) * 1e9, "ns"
        )


def main() -> int:
    parser = argparse.ArgumentParser(prog="./dev bench", description=__doc__)
    parser.add_argument("--programs", type=Path, required=True, help=argparse.SUPPRESS)
    parser.add_argument("--rounds", type=int, default=3, help="rounds to run (default 3)")
    parser.add_argument("--chart", type=Path, help="also draw the ratios into this SVG or PNG file")
    parser.add_argument("pattern", nargs="?", default=".", help="only the workloads that match")
    options = parser.parse_args()
    if options.rounds < 1:
        parser.error("--rounds must be 1 or more")

    results, failures = Results(), 0
    with tempfile.TemporaryDirectory() as authority:
        vigil = options.programs.parent / "bin" / "vigil"
        identity = secured.make_identity(vigil, Path(authority))
        contenders = CONTENDERS + secured_contenders(identity) + monitored_contenders(vigil)
        for round_number in range(1, options.rounds + 1):
            print(f"round {round_number} of {options.rounds}", file=sys.stderr)
            for jobs in workloads(contenders, options.programs, options.pattern):
                failures += not take_turns(jobs, results)
            if re.search(options.pattern, "compile_one_type"):
                measure_compilation(options.programs, results)
    if not results.units:
        print(f"no workload that matches {options.pattern!r} ran", file=sys.stderr)
        return 1
    print(report.tables(results))
    if options.chart:
        report.draw(results, options.chart)
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
