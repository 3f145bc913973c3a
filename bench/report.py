"""The benchmarks' results, as tables and as a chart."""

from collections import defaultdict
from pathlib import Path
from statistics import median

VIGIL, CYCLONE, FAST_DDS = "Vigil", "Cyclone DDS", "Fast DDS"
PEERS = (CYCLONE, FAST_DDS)
NO_SPIN, BATCHING = "Vigil, `VIGIL_SPIN=off`", "Cyclone DDS, batching"
SCALING, FLOOR = "Vigil alone", "The machine alone"

# The most that Vigil's cost should be, over the better peer's.
GOALS = {
    "local_write_take": 0.25,
    "local_fan_out_8": 0.33,
    "local_listener": 1.0,
    "status_getter": 1.0,
    "waitset_one_of_10": 1.0,
    "waitset_one_of_10000": 0.02,
    "instances_100000_write": 0.25,
    "instances_100000_memory": 0.5,
    "instances_100000_read_one_new": 0.001,
    "lease_expiry_lateness": 1.0,
    "thread_round_trip": 0.1,
    "process_round_trip_32": 1.0,
    "process_round_trip_1m": 1.25,
    "process_stream_32": 0.25,
    "process_stream_64k": 1.5,
}


def rows_of(workload: str) -> list[str]:
    """The rows with a goal that one workload reports."""
    if workload in GOALS:
        return [workload]
    return [row for row in GOALS if row.startswith(f"{workload}_")]


class Results:
    """One value for each round, by contender and row."""

    def __init__(self) -> None:
        self.values: dict[str, dict[str, list[float]]] = defaultdict(dict)
        self.units: dict[str, str] = {}
        self.unfinished: dict[tuple[str, str], int] = {}

    def add(self, contender: str, row: str, value: float, unit: str) -> None:
        self.values[contender].setdefault(row, []).append(value)
        self.units[row] = unit

    def add_medians(self, turns: "Results") -> None:
        for contender, rows in turns.values.items():
            for row, values in rows.items():
                self.add(contender, row, median(values), turns.units[row])

    def add_unfinished(self, peer: str, workload: str, seconds: int) -> None:
        for row in rows_of(workload):
            self.unfinished[peer, row] = seconds

    def was_stopped(self, peer: str, workload: str) -> bool:
        return any((peer, row) in self.unfinished for row in rows_of(workload))

    def ratios(self, row: str) -> list[float]:
        """Vigil's cost over the better peer's, in each round. Empty if any run failed."""
        names = [VIGIL, *(peer for peer in PEERS if (peer, row) not in self.unfinished)]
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
            seconds = self.unfinished.get((contender, row))
            return f"stopped after {seconds} s" if seconds else ""
        middle = median(values)
        if not with_spread or len(values) == 1 or middle == 0:
            return quantity(middle, self.units[row])
        spread = (max(values) - min(values)) / 2 / abs(middle)
        return f"{quantity(middle, self.units[row])} ±{spread:.0%}"


def quantity(value: float, unit: str) -> str:
    if unit == "ns":
        for larger in ("µs", "ms", "s"):
            if abs(value) >= 999.5:
                value, unit = value / 1000, larger
    return f"{value:.0f} {unit}" if abs(value) >= 100 else f"{value:.3g} {unit}"


def table(heads: list[str], rows: list[list[str]]) -> str:
    lines = [heads, ["---"] * len(heads), *rows] if rows else []
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)


def comparison(results: Results) -> str:
    rows = []
    for row, goal in GOALS.items():
        if ratios := results.ratios(row):
            met = sum(ratio <= goal for ratio in ratios)
            costs = [results.text(name, row) for name in (VIGIL, CYCLONE, FAST_DDS)]
            each = ", ".join(f"{ratio:.2g}" if ratio < 0.1 else f"{ratio:.2f}" for ratio in ratios)
            verdict = "yes" if met == len(ratios) else f"**{met} of {len(ratios)}**"
            rows.append([f"`{row}`", *costs, each, f"{goal:g}", verdict])
    return table(["Workload", VIGIL, CYCLONE, FAST_DDS, "Ratio in each round", "Goal", "Met"], rows)


def details(results: Results) -> str:
    rows = []
    for row in GOALS:
        if row in results.values[NO_SPIN] or row.startswith("process_"):
            for name in (VIGIL, NO_SPIN, CYCLONE, BATCHING, FAST_DDS):
                if row in results.values[name]:
                    parts = [results.text(name, row + it, False) for it in ("", ".p99", ".cpu")]
                    rows.append([f"`{row}`", name, *parts])
    return table(["Workload", "Library", "Median", "99th percentile", "Processor time"], rows)


def alone(results: Results, contender: str) -> str:
    rows = [row for row in results.values[contender] if "." not in row]
    return table([contender, "Cost"], [[f"`{it}`", results.text(contender, it)] for it in rows])


def tables(results: Results) -> str:
    parts = [comparison(results), details(results), alone(results, SCALING), alone(results, FLOOR)]
    return "\n\n".join(part for part in parts if part)


def draw(results: Results, file: Path) -> None:
    # Imported here, so that the tables need nothing but Python.
    import matplotlib
    from matplotlib.figure import Figure

    rows = [row for row in reversed(GOALS) if results.ratios(row)]
    ratios = [median(results.ratios(row)) for row in rows]
    figure = Figure(figsize=(8, 1.2 + 0.3 * len(rows)), layout="constrained")
    axes = figure.subplots()
    colours = ["tab:blue" if ratio <= 1 else "tab:red" for ratio in ratios]
    axes.barh(rows, [ratio - 1 for ratio in ratios], left=1, color=colours, height=0.6)
    axes.scatter([GOALS[row] for row in rows], rows, marker="|", s=250, c="black", label="goal")
    for row, ratio in zip(rows, ratios, strict=True):
        place = axes.get_yaxis_transform()
        axes.annotate(f"{ratio:.2g}", (1.01, rows.index(row)), xycoords=place, va="center")
    axes.axvline(1, color="grey")
    axes.set_xscale("log")
    axes.set_xlabel("Vigil's cost over the better peer's (less is better)")
    axes.legend(loc="lower left")
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "vigil"}):
        figure.savefig(file, metadata={"Date": None} if file.suffix == ".svg" else None)
