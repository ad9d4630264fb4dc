"""How far a pack's usable charge may be off because one cell holds less. The twin of pack_doubt.h."""

from dataclasses import dataclass

from cellgauge.reference.curve import curve_of, soc_centi_percent
from cellgauge.reference.fuel_gauge import FuelGauge
from cellgauge.reference.sample import FULL, RESTARTED

_TRIP_PERCENT = 70
_MOST_DAYS = 255
_DAY_MS = 86_400_000
_HIDDEN_UV = 15_000


@dataclass
class Doubt:
    anchor: int = 0
    sure_days: int = 0

    def step(self, gauge: FuelGauge, is_at_bottom: bool) -> None:
        if not gauge.has_estimate():
            return
        here, status = gauge.usable_centi_percent() // 100 + 1, gauge.core.status()
        is_at_end = is_at_bottom or status & FULL
        if is_at_end and self.anchor != 0 and abs(here - self.anchor) >= _TRIP_PERCENT:
            self.sure_days = _MOST_DAYS - (_MOST_DAYS - self.sure_days) // 3
        if is_at_end or self.anchor == 0 or status & RESTARTED:
            self.anchor = here

    def pass_time(self, ms: int, day_ms: int) -> int:
        """Returns what is left of a day."""
        days, day_ms = divmod(day_ms + ms, _DAY_MS)
        self.sure_days = max(self.sure_days - days, 0)
        return day_ms

    def centi_percent(self, gauge: FuelGauge, spread_uv: int) -> int:
        if self.anchor == 0:
            return 0
        moved = gauge.usable_centi_percent() - (self.anchor - 1) * 100
        by_count = abs(moved) * (_MOST_DAYS - self.sure_days) ** 2 // _MOST_DAYS**2
        if spread_uv < 0:
            return by_count
        curve, soc = curve_of(gauge), soc_centi_percent(gauge)
        reach_uv = -spread_uv - _HIDDEN_UV if moved < 0 else spread_uv + _HIDDEN_UV
        return min(by_count, abs(curve.centi_percent_at(curve.uv_at(soc, False) + reach_uv, False) - soc))
