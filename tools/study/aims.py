"""What the tuning aims for, as one number to bring down."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from study.trials import Trial

_ANY = np.inf
_SHARES = [1, 3, 4, 5]  # of the time, among the scores


class Aim(NamedTuple):
    """The most that is wanted of each score, in the order of scoring.py."""

    rms: float = _ANY
    outside: float = 4
    bound: float = _ANY
    flagged: float = 0.7
    misled: float = _ANY
    faulted: float = 1.5
    health: float = _ANY
    last: float = _ANY


_GROUPS = ("li-ion", "lifepo4", "sodium")
_FROM_LABEL_RMS = {
    "label": (2.6, 2.3, 2.5),
    "midway": (3.8, 5.5, 2.5),
    "rough": (3.2, 2.6),
    "no_current": (5.8, 7.5),
    "one_log": (2.5, 4.5),
    "sparse_voltage": (5.5, 15),
}
_LIFE_RMS = {
    "daily": (1.3, 1.8),
    "partial": (3, 4.5),
    "weekly": (2, 2.4),
    "solar": (2.5, 2.3),
    "standby": (1, 1),
    "voltage_only": (3.5, 5.5),
    **dict.fromkeys(("bad_contact", "loose_wire", "stray_current", "other_cell"), (2.3, 2.5)),
}
_LAB_RMS = {
    "a123": (0.35, 1.3, 0.75, 0.7),
    "calce": (0.45, 0.65, 0.7, 0.85),
    "calce_cycle": (0.55, 0.35, 0.7, 0.8),
    "e2": (0.15, 0.2, 0.6, 0.25),
    "panasonic": (1.0, 1.5, 1.15, 1.1),
}
_MISLED = {
    "reversed": 3,
    "capacity_x3": 8,
    "current_x2": 8,
    "voltage_3pc": 12,
    "chemistry": 4,
    "unseen_charge": 5,
}
_MADE_UP = {
    "worn": Aim(0.8),
    "holder": Aim(3, flagged=5),
    "idle": Aim(0.7),
    "idle_label": Aim(5, flagged=_ANY),
    "drain": Aim(1.2),
    "mislabelled": Aim(8, outside=1, flagged=_ANY, faulted=_ANY),
    "unlike": Aim(outside=1),
    "unlike_learned": Aim(2.5),
    "swap": Aim(1, outside=1, faulted=_ANY),
    "one_way": Aim(1.5, faulted=_ANY),
    "one_way_over": Aim(),
    "then_rest": Aim(outside=1, flagged=_ANY, faulted=_ANY),
    "voltage_1pc": Aim(1.1, outside=10, flagged=_ANY),
    "rail": Aim(flagged=10),
    "plugged": Aim(8),
    "dropout": Aim(1.5, faulted=_ANY),
    "spot": Aim(2),
    "cold": Aim(5, outside=10),
    "flat_solar": Aim(5),
    "flat_start": Aim(outside=1),
    "trickle": Aim(),
}
AIMS: dict[tuple[str, str], Aim] = {
    **{
        (case, group): Aim(rms, bound=3.9 * rms)
        for case, each in _FROM_LABEL_RMS.items()
        for group, rms in zip(_GROUPS, each, strict=False)
    },
    ("usable", "all"): Aim(2.3, 8),
    ("life", "all"): Aim(0.8, 8),
    ("shallow", "all"): Aim(2.8, 8),
    ("cut_off", "all"): Aim(4, 8, 15, faulted=_ANY),
    **{(case, "all"): Aim(_ANY, _ANY, _ANY, _ANY, misled, _ANY) for case, misled in _MISLED.items()},
    **{
        (f"lab_{case}", cell): Aim(rms, bound=max(4 * rms, 2))
        for cell, each in _LAB_RMS.items()
        for case, rms in zip(("rested", "midway", "cheap", "aged"), each, strict=True)
    },
    **{
        (case, f"made-up {group}"): Aim(rms, 1, 4.8 * rms, health=7, last=max(4, 1.5 * rms))
        for case, each in _LIFE_RMS.items()
        for group, rms in zip(_GROUPS, each, strict=False)
    },
    **{("worn_out", f"made-up {group}"): Aim(flagged=_ANY, outside=15, last=4) for group in _GROUPS},
    **{(case, "made-up"): aim for case, aim in _MADE_UP.items()},
}
# The label's figure is what most users get. A rested start stands for a wrong guess too.
_IMPORTANCE = {
    "label": 3,
    "midway": 3,
    "rough": 1.5,
    "no_current": 1.5,
    "life": 1.5,
    "shallow": 1.5,
    "cut_off": 2,
    "lab_rested": 1.3,
    "one_log": 0.5,
    "sparse_voltage": 0.3,
}
_LAB_IMPORTANCE, _MISHAP_IMPORTANCE = 0.7, 0.5
_MARGIN, _SOFTNESS = 0.95, 0.04
# Towards the first guess, for each squared natural logarithm. It holds what the data leaves free.
PULL = 1.5


class Judge:
    """Averages trials' scores into those of each aim."""

    def __init__(self, trials: Sequence[Trial]) -> None:
        keys = [(trial.case, trial.group) for trial in trials]
        self.keys = [key for key in AIMS if key in keys]
        self.shares = np.zeros((len(self.keys), len(trials)))
        for row, key in zip(self.shares, self.keys, strict=True):
            cells = [trial.cell if own == key else None for trial, own in zip(trials, keys, strict=True)]
            row[:] = [cell is not None and 1 / cells.count(cell) for cell in cells]
            row /= row.sum()
        self.limits = np.array([AIMS[key] for key in self.keys])
        self._importance = np.array([_importance(*key) for key in self.keys])

    def loss(self, means: np.ndarray) -> np.ndarray:
        """Nearly flat within the aims. Beyond one it rises ever more slowly, so none swamps the rest."""
        ratios = np.maximum(means, 0) / self.limits
        # Shares of the time swing far more than errors do, so they count by how many points they are over.
        over = np.maximum(means[..., _SHARES], 0) - np.minimum(self.limits[:, _SHARES], 1e3)
        ratios[..., _SHARES] = _MARGIN + over / 9
        beyond = (_SOFTNESS * np.logaddexp(0, (ratios - _MARGIN) / _SOFTNESS)).sum(axis=-1)
        return (np.log1p(6 * beyond) / 2 + 0.3 * np.minimum(ratios[..., 0], 3)) @ self._importance

    def met(self, scores: np.ndarray) -> int:
        return int((self.shares @ scores <= self.limits).all(axis=1).sum())

    def table(self, scores: np.ndarray) -> str:
        lines = [f"{'':32}" + "".join(f"{name:>9}" for name in Aim._fields)]
        for (case, group), means, limits in zip(self.keys, self.shares @ scores, self.limits, strict=True):
            figures = (
                f"{mean:8.2f}{'!' if mean > limit else ' '}"
                for mean, limit in zip(means, limits, strict=True)
            )
            lines.append(f"{case:16}{group:16}" + "".join(figures))
        return "\n".join([*lines, f"{self.met(scores)} of {len(self.keys)} aims are met."])


def _importance(case: str, group: str) -> float:
    usual = _LAB_IMPORTANCE if case.startswith("lab_") else _MISHAP_IMPORTANCE if group == "made-up" else 1
    return _IMPORTANCE.get(case, usual) / (3 if group == "sodium" else 1)
