"""The benchmarks' results, as tables and as a chart."""

from collections import defaultdict
from pathlib import Path
from statistics import median

VIGIL, CYCLONE, FAST_DDS = "Vigil", "Cyclone DDS", "Fast DDS"
ICEORYX = "iceoryx2"
PEERS = (CYCLONE, FAST_DDS, ICEORYX)
NO_SPIN, BATCHING = "Vigil, `VIGIL_SPIN=off`", "Cyclone DDS, batching"
SCALING, FLOOR = "Vigil alone", "The machine alone"
MONITORED = "Under a monitor"
SECURED = "secured_"

BETWEEN_PROCESSES = ["round_trip_32", "round_trip_1m", "stream_32", "stream_64k"]
# The rows that are compared, with a table for each list.
TABLES = [
    [
        "system_death_noticed",
        "system_start_to_first_sample",
        "system_control_loop_latency",
        "system_control_loop_p999",
        "system_control_loop_processor",
        "system_camera_latency",
        "system_camera_processor",
        "system_topics_1000_connect",
        "system_topics_1000_memory",
        "system_topics_10000_connect",
        "system_topics_10000_memory",
        "system_crowd_50_connect",
        "system_crowd_50_memory",
    ],
    [f"{way}_{name}" for way in ("process", "udp") for name in BETWEEN_PROCESSES],
    [
        f"{SECURED}system_start_to_first_sample",
        f"{SECURED}system_control_loop_latency",
        f"{SECURED}system_camera_latency",
        *(f"{SECURED}{way}_{name}" for way in ("process", "udp") for name in BETWEEN_PROCESSES),
    ],
    ["in_place_round_trip_32", "in_place_round_trip_6m"],
    [
        "local_write_take",
        "local_fan_out_8",
        "local_listener",
        "status_getter",
        "waitset_one_of_10",
        "waitset_one_of_10000",
        "instances_100000_write",
        "instances_100000_memory",
        "instances_100000_read_one_new",
        "lease_expiry_lateness",
        "thread_round_trip",
    ],
]
ROWS = [row for rows in TABLES for row in rows]


def rows_of(workload: str) -> list[str]:
    """The compared rows that one workload reports."""
    if workload in ROWS:
        return [workload]
    return [row for row in ROWS if row.startswith(f"{workload}_")]


def peers_in(row: str) -> tuple[str, ...]:
    if row.startswith(SECURED):
        return (CYCLONE,)
    return (ICEORYX,) if row.startswith("in_place_") else (CYCLONE, FAST_DDS)


class Results:
    """One value for each round, by contender and row."""

    def __init__(self) -> None:
        self.values: dict[str, dict[str, list[float]]] = defaultdict(dict)
        self.units: dict[str, str] = {}
        self.unfinished: dict[tuple[str, str], str] = {}

    def add(self, contender: str, row: str, value: float, unit: str) -> None:
        self.values[contender].setdefault(row, []).append(value)
        self.units[row] = unit

    def add_medians(self, turns: "Results") -> None:
        for contender, rows in turns.values.items():
            for row, values in rows.items():
                self.add(contender, row, median(values), turns.units[row])

    def add_unfinished(self, peer: str, workload: str, outcome: str) -> None:
        for row in rows_of(workload):
            self.unfinished[peer, row] = outcome

    def was_stopped(self, peer: str, workload: str) -> bool:
        return any((peer, row) in self.unfinished for row in rows_of(workload))

    def ratios(self, row: str) -> list[float]:
        """Vigil's cost over the better peer's, in each round. Empty if any run failed."""
        names = [VIGIL, *(peer for peer in peers_in(row) if (peer, row) not in self.unfinished)]
        runs = [self.values[name].get(row, []) for name in names]
        if len(runs) == 1 or len({len(values) for values in runs}) != 1:
            return []
        # A negative lateness is a lease that ended early, which is a fault and not a lead.
        return [
            ours / min(it for it in theirs if it > 0) for ours, *theirs in zip(*runs, strict=True)
        ]

    def text(self, contender: str, row: str, with_spread: bool = True) -> str:
        """The median, and half the range as a share of it."""
        values = self.values[contender].get(row)
        if not values:
            return self.unfinished.get((contender, row), "")
        middle = median(values)
        if not with_spread or len(values) == 1 or middle == 0:
            return quantity(middle, self.units[row])
        spread = (max(values) - min(values)) / 2 / abs(middle)
        return f"{quantity(middle, self.units[row])} ±{spread:.0%}"


def quantity(value: float, unit: str) -> str:
    for larger in {"ns": ("µs", "ms", "s"), "bytes": ("kB", "MB", "GB")}.get(unit, ()):
        if abs(value) >= 999.5:
            value, unit = value / 1000, larger
    return f"{value:.0f} {unit}" if abs(value) >= 100 else f"{value:.3g} {unit}"


def table(heads: list[str], rows: list[list[str]]) -> str:
    lines = [heads, ["---"] * len(heads), *rows] if rows else []
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)


def comparison(results: Results, rows: list[str]) -> str:
    names, lines = [VIGIL, *peers_in(rows[0])], []
    for row in rows:
        if row in results.values[VIGIL]:
            ratios = results.ratios(row)
            each = ", ".join(f"{ratio:.2g}" if ratio < 0.1 else f"{ratio:.2f}" for ratio in ratios)
            lost = ratios and median(ratios) > 1
            costs = [results.text(name, row) for name in names]
            lines.append([f"`{row}`", *costs, f"**{each}**" if lost else each])
    return table(["Workload", *names, "Ratio in each round"], lines)


def details(results: Results) -> str:
    rows = []
    for row in ROWS:
        if row in results.values[NO_SPIN] or row.startswith("process_stream"):
            for name in (VIGIL, NO_SPIN, CYCLONE, BATCHING, FAST_DDS):
                if row in results.values[name]:
                    parts = [results.text(name, row + it, False) for it in ("", ".p99", ".cpu")]
                    rows.append([f"`{row}`", name, *parts])
    return table(["Workload", "Library", "Median", "99th percentile", "Processor time"], rows)


def monitoring(results: Results) -> str:
    rows = []
    for row in ROWS:
        watched, unwatched = (results.values[name].get(row) for name in (MONITORED, VIGIL))
        if watched and unwatched:
            ratios = ", ".join(f"{a / b:.2f}" for a, b in zip(watched, unwatched, strict=False))
            rows.append(
                [f"`{row}`", results.text(VIGIL, row), results.text(MONITORED, row), ratios]
            )
    return table(["Workload", VIGIL, MONITORED, "Ratio in each round"], rows)


def alone(results: Results, contender: str) -> str:
    rows = [row for row in results.values[contender] if "." not in row]
    return table([contender, "Cost"], [[f"`{it}`", results.text(contender, it)] for it in rows])


def tables(results: Results) -> str:
    parts = [
        *(comparison(results, rows) for rows in TABLES),
        monitoring(results),
        details(results),
        alone(results, SCALING),
        alone(results, FLOOR),
    ]
    return "\n\n".join(part for part in parts if part)


def draw(results: Results, file: Path) -> None:
    # Imported here, so that the tables need nothing but Python.
    import matplotlib
    from matplotlib.figure import Figure

    rows = [row for row in reversed(ROWS) if results.ratios(row)]
    ratios = [median(results.ratios(row)) for row in rows]
    figure = Figure(figsize=(8, 1.2 + 0.3 * len(rows)), layout="constrained")
    axes = figure.subplots()
    colours = ["tab:blue" if ratio <= 1 else "tab:red" for ratio in ratios]
    axes.barh(rows, [ratio - 1 for ratio in ratios], left=1, color=colours, height=0.6)
    for row, ratio in zip(rows, ratios, strict=True):
        place = axes.get_yaxis_transform()
        axes.annotate(f"{ratio:.2g}", (1.01, rows.index(row)), xycoords=place, va="center")
    axes.axvline(1, color="grey")
    axes.set_xscale("log")
    axes.set_xlabel("Vigil's cost over the better peer's (less is better)")
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "vigil"}):
        figure.savefig(file, metadata={"Date": None} if file.suffix == ".svg" else None)
