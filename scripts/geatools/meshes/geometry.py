"""A random domain, and how Gmsh is to mesh it."""

from dataclasses import dataclass

from geatools.ordinary.dice import Dice, rounded

PLANE = ("triangles", "quadrilaterals", "mixed")
SOLID = ("tetrahedra", "prisms", "hexahedra")


@dataclass(frozen=True)
class Geometry:
    """It is meshed `height` high and a few times as long, then drawn out along the ground by `flatness`."""

    shape: str
    height: float
    length: float
    flatness: float
    #: The size of the cells, and by how much it is less about one point.
    edge: float
    grading: float
    focus: tuple[float, float]
    algorithm: int
    order: int
    is_periodic: bool
    #: "hill", "block" or "none".
    obstacle: str

    @staticmethod
    def draw(dice: Dice, is_flat: bool, is_periodic: bool) -> "Geometry":
        shape, height = dice.choice((*PLANE, "triangles", *SOLID, "tetrahedra")), dice.scale(200, 8000)
        is_layered = shape in SOLID[1:]
        return Geometry(
            shape=shape,
            height=height,
            length=rounded(height * dice.uniform(1.2, 2.5)),
            flatness=dice.scale(1, 10) if dice.chance(0.3) else 1,
            edge=rounded(height / (dice.uniform(8, 14) if shape in PLANE else dice.uniform(4, 6))),
            grading=dice.scale(2, 20) if dice.chance(0.4) else 1,
            focus=(dice.uniform(0.2, 0.8), dice.choice((0, 0.5))),
            algorithm=dice.choice((1, 5, 6)),
            order=dice.choice((1, 1, 1, 2)),
            is_periodic=is_periodic,
            obstacle="none" if is_flat else dice.choice(("none", "block") if is_layered else ("none", "hill", "block")),
        )

    @property
    def dimensions(self) -> int:
        return 2 if self.shape in PLANE else 3

    @property
    def extent(self) -> float:
        """Along x."""
        return self.length * self.flatness

    def script(self) -> str:
        """The .geo file."""
        height, length, is_layered = self.height, self.length, self.shape in SOLID[1:]
        depth = 0.6 * height
        lines = ['SetFactory("OpenCASCADE");', *self._body(depth, is_layered)]
        if self.is_periodic:
            kind, reach = "Surface" if self.shape == "tetrahedra" else "Curve", 1e-3 * height
            for name, x in (("west", 0), ("east", length)):
                lines.append(f"{name}() = {kind} In BoundingBox{{{x - reach}, -1e6, -1e6, {x + reach}, 1e6, 1e6}};")
            lines.append(f"Periodic {kind}{{east(0)}} = {{west(0)}} Translate{{{length}, 0, 0}};")
        if self.shape in ("quadrilaterals", "mixed", "hexahedra"):
            lines.append(f"Mesh.RecombinationAlgorithm = {int(self.shape != 'mixed')}; Recombine Surface{{1}};")
        if is_layered:
            layers = round(1.5 * height / self.edge)
            lines.append(f"Extrude{{0, 0, {height}}}{{Surface{{1}}; Layers{{{layers}}}; Recombine;}}")
        x, up = self.focus[0] * length, self.focus[1] * height
        y, z = (up, 0) if self.dimensions == 2 else (depth / 2, 0 if is_layered else up)
        distance = f"Sqrt((x - {x})^2 + (y - {y})^2 + (z - {z})^2)"
        return "\n".join(
            [
                *lines,
                f'Field[1] = MathEval; Field[1].F = "{self.edge / self.grading} + 0.4 * {distance}";',
                f"Background Field = 1; Mesh.MeshSizeMax = {self.edge}; Mesh.MeshSizeFromPoints = 0;",
                f"Mesh.Algorithm = {self.algorithm}; Mesh.ElementOrder = {self.order};",
                "",
            ]
        )

    def _body(self, depth: float, is_layered: bool) -> list[str]:
        """The air, as entity 1. A layered mesh starts from its plan, through which a block goes to the top."""
        height, length = self.height, self.length
        if self.shape == "tetrahedra":
            kind, whole = "Volume", f"Box(1) = {{0, 0, 0, {length}, {depth}, {height}}};"
            hill = f"Sphere(2) = {{{length / 2}, {depth / 2}, {-0.1 * height}, {0.25 * height}}};"
            block = f"Box(2) = {{{0.4 * length}, {depth / 3}, 0, {0.25 * height}, {depth / 3}, {0.2 * height}}};"
        else:
            kind, whole = "Surface", f"Rectangle(1) = {{0, 0, 0, {length}, {depth if is_layered else height}}};"
            hill = f"Disk(2) = {{{length / 2}, {-0.3 * height}, 0, {0.45 * height}}};"
            block = f"Rectangle(2) = {{{0.4 * length}, {is_layered * depth / 3}, 0, {0.25 * height}, {0.2 * height}}};"
        if self.obstacle == "none":
            return [whole]
        cut = f"BooleanDifference{{{kind}{{1}}; Delete;}}{{{kind}{{2}}; Delete;}}"
        return [whole, hill if self.obstacle == "hill" else block, cut]

    def flattened(self, mesh: str) -> str:
        """A text `mesh` of format 2.2, drawn out along the ground."""
        head, rest = mesh.split("$Nodes\n")
        nodes, tail = rest.split("$EndNodes")
        count, *rows = nodes.splitlines()
        scales = (self.flatness, self.flatness if self.dimensions == 3 else 1, 1)
        moved = [
            " ".join([tag, *(repr(float(value) * scale) for value, scale in zip(point, scales, strict=True))])
            for tag, *point in map(str.split, rows)
        ]
        return "\n".join([f"{head}$Nodes", count, *moved, f"$EndNodes{tail}"])
