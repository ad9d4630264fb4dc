"""The covariance of six states, and its algebra. The twin of kalman.h."""

from cellgauge.reference.floating import Arithmetic, Number
from cellgauge.reference.number import ONE, Fixed, div, fixed, mul, positive_part, square_root, squared
from cellgauge.reference.words import Record

STATE_NAMES = ("soc", "gain", "offset", "fast", "slow", "error")
SOC, GAIN, OFFSET, FAST, SLOW, ERROR = STATES = range(6)

UNKNOWN_SOC_SIGMA = fixed(0.3)
MOST_VARIANCE = fixed(56)
ROUNDING_NOISE = 2

# COVARIANCE[i][j] is that entry's place in `p`: the lower triangle, row by row.
COVARIANCE = [[max(i, j) * (max(i, j) + 1) // 2 + min(i, j) for j in STATES] for i in STATES]
VARIANCE = [COVARIANCE[i][i] for i in STATES]


class Covariance(Record):
    p: list[Number]

    LABELS = {"p": tuple(f"{STATE_NAMES[j]}_{STATE_NAMES[i]}" for i in STATES for j in range(i + 1))}  # noqa: RUF012

    def variance(self, i: int) -> Fixed:
        n: Arithmetic = self.n
        return n.to_fixed(self.p[VARIANCE[i]])

    def soc_owed_to(self, i: int) -> Fixed:
        return div(self.n.to_fixed(self.p[COVARIANCE[i][SOC]]), square_root(self.variance(i)))

    def scale(self, i: int, keep: Fixed) -> None:
        n, p = self.n, self.p
        factor = n.of(keep)
        for entry in (*COVARIANCE[i], VARIANCE[i]):
            p[entry] = n.mul(p[entry], factor)

    def widen(self, i: int, noise: Fixed) -> None:
        wider = positive_part(self.variance(i)) + positive_part(noise)
        if wider > MOST_VARIANCE + ONE:
            self.scale(i, 0)
        self.p[VARIANCE[i]] = self.n.of(min(wider, MOST_VARIANCE) + ROUNDING_NOISE)

    def widen_with_kin(self, i: int, more: Fixed) -> None:
        if more <= 0:
            return
        n = self.n
        column = [n.of(div(n.to_fixed(self.p[entry]), self.variance(i))) for entry in COVARIANCE[i]]
        for j in STATES:
            room = positive_part(MOST_VARIANCE - self.variance(j))
            more = min(more, div(room, squared(n.to_fixed(column[j]))))
        self.add_outer(column, more)

    def feed_soc(self, i: int, share: Fixed) -> None:
        added = mul(mul(self.variance(i), share), share)
        if added > MOST_VARIANCE:
            self.widen(SOC, added)
            return
        n, p = self.n, self.p
        factor = n.of(share)
        for entry, source in zip(COVARIANCE[SOC], COVARIANCE[i], strict=True):
            p[entry] = n.add_product(p[entry], p[source], factor)
        p[0] = n.add_product(p[0], p[COVARIANCE[SOC][i]], factor)
        self.widen(SOC, 0)

    def project(self, h: list[Number]) -> tuple[Fixed, list[Number]]:
        """h P h, and P h."""
        n, p = self.n, self.p
        total, ph = n.zero, []
        for i in STATES:
            part = n.zero
            for j, entry in enumerate(COVARIANCE[i]):
                part = n.add_product(part, p[entry], h[j])
            ph.append(part)
            total = n.add_product(total, part, h[i])
        return positive_part(n.to_fixed(total)), ph

    def add_outer(self, column: list[Number], weight: Fixed) -> None:
        n, p = self.n, self.p
        for i in STATES:
            weighted = n.mul(column[i], n.of(weight))
            for j, entry in enumerate(COVARIANCE[i][: i + 1]):
                p[entry] = n.add_product(p[entry], weighted, column[j])
