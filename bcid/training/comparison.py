"""Sets the results of an evaluation side by side, as text or as a report."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from bcid.events import Json
from bcid.report import Report
from bcid.training.figures import Table, class_table, describe, draw_comparison, draw_confusion, percent

LEAKY = "LEAKY shuffled"
LEAKY_NOTE = (
    f"{LEAKY}: accuracy on shuffled, overlapping windows, whose neighbours were trained on. It can be high "
    "even with made-up labels. Do not rely on it or quote it."
)
KEY = (
    "Accuracy is which command, on predictions from 2 s into a cue. Hit and wrong are the cues whose first "
    "command was the right one, or another. False commands are those during rest. Usable counts the models."
)


def _named(results: Sequence[Json]) -> dict[str, Json]:
    return {", ".join(filter(None, [result["method"], result["condition"]])): result for result in results}


def _scored(results: Sequence[Json]) -> dict[str, Json]:
    return {name: result for name, result in _named(results).items() if "error" not in result}


def _table(heading: str, results: Mapping[str, Json]) -> Table:
    rows = []
    for name, figures in results.items():
        row = {heading: name, **describe(figures), "usable": f"{figures['usable_folds']}/{figures['folds']}"}
        rows.append(
            row | {LEAKY: percent(figures["leaky_accuracy"], 1)} if "leaky_accuracy" in figures else row
        )
    return list(rows[0]), [list(row.values()) for row in rows]


def _notes(results: Sequence[Json]) -> list[str]:
    scored = _scored(results).values()
    splits = " and ".join(sorted({result["split"] for result in scored}))
    notes = [f"Held out by {splits}. {KEY}"]
    if len({result["method"] for result in scored}) > 1:
        notes.append("The best of several methods owes something to luck. Confirm it on new recordings.")
    if any("leaky_accuracy" in result for result in scored):
        notes.append(LEAKY_NOTE)
    return notes + [f"{name} failed: {r['error']}" for name, r in _named(results).items() if "error" in r]


def _markdown(table: Table) -> str:
    rows = [[cell.replace("|", r"\|") for cell in row] for row in (table[0], *table[1])]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    rows.insert(1, ["-" * width for width in widths])
    lines = (" | ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)) for row in rows)
    return "\n".join(f"| {line} |" for line in lines)


def as_text(results: Sequence[Json]) -> str:
    """One method in one condition is shown in detail."""
    scored = _scored(results)
    tables = [_table("method", scored)]
    if len(scored) == 1:
        [only] = scored.values()
        tables += [_table("person", only["people"])] if only["people"] else []
        tables.append(class_table(only))
    return "\n\n".join([*map(_markdown, tables), "\n".join(_notes(results))])


def write_report(results: Sequence[Json], path: Path) -> None:
    scored, page = _scored(results), Report("Evaluation on held-out data")
    for note in _notes(results):
        page.text(note)
    page.table(*_table("method", scored))
    page.figure(draw_comparison(scored), "Accuracy with its 95% interval, and the commands that were given.")
    for name, result in scored.items():
        page.heading(name)
        page.table(*class_table(result))
        page.figure(draw_confusion(result), "The likeliest class at each tick, as a share of each cue's.")
        if result["people"]:
            page.table(*_table("person", result["people"]))
            page.figure(draw_comparison(result["people"]), "Each person.")
    page.save(path)
