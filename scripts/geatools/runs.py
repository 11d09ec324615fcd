"""The description of a run: a case, the keys overridden in it, and how it is launched."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import tomli

from geatools import ROOT, ToolError

Settings = Mapping[str, Any]


@dataclass(frozen=True)
class Run:
    """`name` is its folder's; `case` is a shipped case's name or the path of a TOML file."""

    name: str
    case: str
    settings: Settings = field(default_factory=dict)
    ranks: int = 1
    petsc: tuple[str, ...] = ()

    def arguments(self, output: Path) -> list[str]:
        """What follows the program's name. It carries on from a checkpoint, if `output` has one."""
        overrides = [word for key, value in self.settings.items() for word in ("--set", f"{key}={to_toml(value)}")]
        petsc = ["--", *self.petsc] if self.petsc else []
        return [str(case_path(self.case)), *overrides, "--output", str(output), "--restart", "auto", *petsc]

    def fingerprint(self) -> str:
        """Changes with the case's values (not its comments), the files it names, the settings and the launch."""
        inputs = [read_case(self.case), dict(self.settings), self.ranks, self.petsc]
        digest = hashlib.sha256(json.dumps(inputs, sort_keys=True, default=str).encode())
        for path in _files_named(inputs, case_path(self.case).parent):
            digest.update(path.read_bytes())
        return digest.hexdigest()


def case_path(case: str) -> Path:
    return Path(case).resolve() if case.lower().endswith(".toml") else ROOT / "cases" / f"{case}.toml"


def read_case(case: str) -> dict[str, Any]:
    path = case_path(case)
    try:
        return tomli.loads(path.read_text(encoding="utf-8-sig"))
    except (OSError, ValueError) as error:
        raise ToolError(f"cannot read the case {path}: {error}") from error


def to_toml(value: object) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{to_toml(key)} = {to_toml(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(to_toml, value)) + "]"
    return json.dumps(value, ensure_ascii=False)


def parse_setting(text: str) -> tuple[str, Any]:
    """Reads KEY=VALUE as gea-mpi does: a TOML value, or else a bare string."""
    key, equals, value = text.partition("=")
    if not equals:
        raise ToolError(f"--set {text}: expected KEY=VALUE")
    try:
        return key.strip(), tomli.loads(f"value = {value}")["value"]
    except tomli.TOMLDecodeError:
        return key.strip(), value


def fixed_steps(count: int, step: float) -> Settings:
    """Settings for `count` steps of `step` seconds, with no snapshot between the first and the last."""
    return {"time.step": step, "time.end": count * step, "output": {}}


def piso(step: float) -> Settings:
    return {"time.scheme": "piso", "time.step": step}


def _files_named(value: object, folder: Path) -> Iterator[Path]:
    if isinstance(value, Mapping):
        value = [value[key] for key in sorted(value)]
    if isinstance(value, list):
        for item in value:
            yield from _files_named(item, folder)
    elif isinstance(value, str):
        try:
            if (folder / value).is_file():
                yield folder / value
        except OSError:  # An expression can be too long for a file name.
            return
