"""Time steps, cut into pieces short enough to integrate the sun's path over exactly."""

from dataclasses import dataclass

import numpy as np

from pargrid.core.arrays import Array
from pargrid.solar.ephemeris import DAY, HOUR, Sun, sun_at, wrap

_INSTANT = 1.0  # Seconds. A step of no length is integrated over this much, centred.

PIECE = np.dtype(
    [
        (name, "f8")
        for name in (
            "start",  # Greenwich hour angle
            "sweep",  # hour angle covered
            "sin_start",
            "cos_start",
            "sin_end",
            "cos_end",
            "sin_declination",
            "cos_declination",
            "declination_rate",  # per radian of hour angle
            "irradiance_rate",  # relative, per radian of hour angle
            "weight",  # turns the piece's integral over hour angle into its part of the step's mean
        )
    ]
)


@dataclass(frozen=True)
class Steps:
    """Everything about a run of time steps that does not depend on place."""

    start: Array
    end: Array
    declination: Array  # at mid-step, as are the next two
    greenwich_hour_angle: Array
    normal_irradiance: Array
    pieces: Array  # of dtype PIECE
    piece_range: Array  # (step, 2): its first piece, and one past its last

    @classmethod
    def between(cls, start: Array, end: Array) -> "Steps":
        """Cut each step into whole days, and what is left into equal pieces of at most an hour."""
        middle = sun_at((start + end) / 2)
        length = np.maximum(end - start, _INSTANT)
        days, rest = np.divmod(length, DAY)
        hours = np.ceil(rest / HOUR)
        counts = (days + hours).astype(np.int64)
        last = np.cumsum(counts)

        step, rank = _numbered(counts)
        whole = rank < days[step]
        duration = np.where(whole, DAY, (rest / np.maximum(hours, 1))[step])
        elapsed = np.where(whole, rank * DAY, days[step] * DAY + (rank - days[step]) * duration)
        begins = ((start + end - length) / 2)[step] + elapsed

        pieces = _pieces(begins, duration, (length * middle.normal_irradiance)[step])
        return cls(start, end, *middle, pieces, np.stack([last - counts, last], axis=1))

    def __len__(self) -> int:
        return len(self.start)

    def __getitem__(self, part: slice | Array) -> "Steps":
        return Steps(
            self.start[part],
            self.end[part],
            self.declination[part],
            self.greenwich_hour_angle[part],
            self.normal_irradiance[part],
            self.pieces,
            self.piece_range[part],
        )

    def own_pieces(self) -> tuple[Array, Array]:
        """The number of each piece's step, and the pieces."""
        first, end = self.piece_range.T
        step, rank = _numbered(end - first)
        return step, self.pieces[first[step] + rank]


def _numbered(counts: Array) -> tuple[Array, Array]:
    """From the number of pieces in each step: each piece's step, and its place in that step."""
    step = np.repeat(np.arange(counts.size), counts)
    return step, np.arange(step.size) - (np.cumsum(counts) - counts)[step]


def _pieces(begins: Array, duration: Array, normal_energy_of_step: Array) -> Array:
    first, middle, final = map(Sun._make, np.stack(sun_at(begins + np.outer([0, 0.5, 1], duration)), axis=1))
    nominal_sweep = 2 * np.pi * duration / DAY
    sweep = nominal_sweep + wrap(final.greenwich_hour_angle - first.greenwich_hour_angle - nominal_sweep)

    pieces = np.empty(begins.size, PIECE)
    pieces["start"], pieces["sweep"] = first.greenwich_hour_angle, sweep
    for name, angle in (
        ("start", first.greenwich_hour_angle),
        ("end", final.greenwich_hour_angle),
        ("declination", middle.declination),
    ):
        pieces[f"sin_{name}"], pieces[f"cos_{name}"] = np.sin(angle), np.cos(angle)
    pieces["declination_rate"] = (final.declination - first.declination) / sweep
    pieces["irradiance_rate"] = np.log(final.normal_irradiance / first.normal_irradiance) / sweep
    pieces["weight"] = duration * middle.normal_irradiance / (normal_energy_of_step * sweep)
    return pieces
