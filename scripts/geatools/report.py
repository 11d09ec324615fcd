"""Markdown tables, judged marks, and the marked regions of a page that hold them."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from matplotlib.figure import Figure

from geatools import ToolError
from geatools.figures import save

DRIFT = "largest drift of "


def number(value: float | None, form: str = "") -> str:
    """By default four figures, or all of the whole part."""
    if value is None or math.isnan(value):
        return ""
    return format(value, form or (".0f" if abs(value) >= 1000 else ".4g")).replace("-", "−")


def span(pair: Sequence[float] | None, form: str = ".2f") -> str:
    """A minimum and a maximum."""
    return " / ".join(number(value, form) for value in pair or ())


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Leaves out a column that is empty in every row."""

    def line(cells: Iterable[object]) -> str:
        texts = (number(cell) if isinstance(cell, float) else str(cell) for cell in cells)
        return "| " + " | ".join(text.replace("|", r"\|") for text in texts) + " |"

    columns = [column for column in zip(header, *rows, strict=True) if set(column[1:]) != {""}]
    names, *body = zip(*columns, strict=True)
    return "\n".join([line(names), "|" + "---|" * len(names), *map(line, body)])


@dataclass(frozen=True)
class Mark:
    """A measured value and the range it should lie in, if it has one. NaN lies in none."""

    what: str
    value: float
    low: float = -math.inf
    high: float = math.inf
    form: str = ""

    @staticmethod
    def near(what: str, value: float, reference: float, tolerance: float) -> "Mark":
        """Judges the relative difference from `reference`."""
        return Mark(what, value / reference - 1, -tolerance, tolerance, "+.2%")

    @property
    def met(self) -> bool:
        return self.low <= self.value <= self.high

    def row(self) -> list[str]:
        if (self.low, self.high) == (-math.inf, math.inf):
            return [self.what, number(self.value, self.form), "", ""]
        low, high = number(self.low, self.form), number(self.high, self.form)
        wanted = f"≤ {high}" if self.low == -math.inf else f"≥ {low}" if self.high == math.inf else f"{low} to {high}"
        return [self.what, number(self.value, self.form) or "none", wanted, "met" if self.met else "**missed**"]


def marks_table(marks: Iterable[Mark], single: Iterable[Mark]) -> str:
    """With the like marks of a build in `single` precision, if there are any."""
    beside = {mark.what: number(mark.value, mark.form) + ("" if mark.met else ", **missed**") for mark in single}
    rows = ([*mark.row(), beside.get(mark.what, "")] for mark in marks)
    return table(["mark", "measured", "wanted", "verdict", "in single precision"], rows)


@dataclass
class Section:
    """The text, marks and pictures of one study. Pictures go to `folder`/images."""

    folder: Path
    blocks: list[str] = field(default_factory=list)
    tables: list[list[dict[str, object]]] = field(default_factory=list)
    marks: list[Mark] = field(default_factory=list)
    single_marks: list[Mark] = field(default_factory=list)
    pictures: dict[str, str] = field(default_factory=dict)
    skipped: list[str] = field(default_factory=list)

    def table(self, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        rows = list(rows)
        self.blocks.append(table(header, rows))
        self.tables.append([dict(zip(header, row, strict=True)) for row in rows])

    def skip(self, what: str, option: str) -> None:
        self.skipped.append(f"Not measured, for want of `{option}`: {what}.")

    def picture(self, name: str, description: str, figure: Figure) -> None:
        path = f"images/{name}.png"
        save(figure, self.folder / path)
        self.pictures[path] = description

    def markdown(self) -> str:
        """With each mark's range, and whether it is met."""
        return self._around([marks_table(self.marks, self.single_marks)] if self.marks else [])

    def manual(self) -> str:
        """Without the marks, which follow from the tables if there are any. The drifts do not, and so are given."""
        values = {mark.what: number(mark.value, mark.form) for mark in self.marks}
        if values and not self.tables:
            return self._around([table(["figure", "value"], values.items())])
        drifts = [f"{what.removeprefix(DRIFT)} {value}" for what, value in values.items() if what.startswith(DRIFT)]
        return self._around([f"Largest drifts: {', '.join(drifts)}."] if drifts else [])

    def _around(self, figures: list[str]) -> str:
        pictures = [f"![{text}]({path})" for path, text in self.pictures.items()]
        return "\n\n".join([*self.blocks, *figures, *self.skipped, *pictures])

    def data(self) -> dict[str, object]:
        """For a JSON file."""
        marks = [{"what": mark.what, "value": mark.value, "met": mark.met} for mark in self.marks]
        return {"tables": self.tables, "marks": marks}

    def missed(self) -> list[str]:
        kinds = (("missed", self.marks), ("missed in single precision", self.single_marks))
        return [f"{kind}: {mark.what}" for kind, marks in kinds for mark in marks if not mark.met]

    def write(self, name: str) -> None:
        """To `name`.md in the folder, and to the screen."""
        text = f"## {name}\n\n{self.markdown()}\n"
        (self.folder / f"{name}.md").write_text(text, encoding="utf-8")
        print(text, flush=True)

    def publish(self, page: Path, name: str) -> None:
        """Rewrites the region `name` of `page`, and copies the pictures to where it looks for them."""
        page.write_text(replace_region(page.read_text(encoding="utf-8"), name, self.manual()), encoding="utf-8")
        for path in self.pictures:
            (page.parent / path).parent.mkdir(exist_ok=True)
            (page.parent / path).write_bytes((self.folder / path).read_bytes())


def replace_region(page: str, name: str, text: str) -> str:
    begin, end = f"<!-- begin {name} -->", f"<!-- end {name} -->"
    region = re.search(f"{re.escape(begin)}.*?{re.escape(end)}", page, re.DOTALL)
    if not region:
        raise ToolError(f"the page lacks the markers {begin} and {end}")
    return f"{page[: region.start()]}{begin}\n\n{text}\n\n{end}{page[region.end() :]}"
