"""The engine's own settings: the `[engine]` and `[fuzziness.CLASS]` tables."""

from dataclasses import dataclass

from soft_stream.errors import unknown_name

Z_RANGE = (0.001, 1.3)


@dataclass(frozen=True)
class EngineSettings:
    """The range of the grid, and how memberships become an estimate. See docs/configuration.md."""

    z_min: float = Z_RANGE[0]
    z_max: float = Z_RANGE[1]
    min_points: int = 3
    gamma_cut: float = 0.05
    combine: str = "and"
    summary: str = "peak"

    def __post_init__(self) -> None:
        if not Z_RANGE[0] <= self.z_min < self.z_max <= Z_RANGE[1]:
            raise ValueError(
                f"need {Z_RANGE[0]} <= z_min < z_max <= {Z_RANGE[1]}, not {self.z_min} and {self.z_max}"
            )
        if not 0 <= self.gamma_cut <= 1:
            raise ValueError(f"gamma_cut must lie in [0, 1], not {self.gamma_cut}")
        if self.combine not in ("and", "or"):
            raise ValueError(unknown_name("combine", self.combine, ("and", "or")))


@dataclass(frozen=True)
class Fuzziness:
    """σ′ for the templates of one class."""

    flux: float = 0.1
    floor: float = 0.02
    colour: float = 0.0
