"""The Soave-Redlich-Kwong and Peng-Robinson equations, as thermo's `SRKMIX` and `PRMIX` have them.

They are evaluated here because a flash needs many trial phases at one temperature, which thermo
would build an object each for. The derivatives are those of the reduced Helmholtz energy
F = −n ln(1 − B/V) − D f(V, B), as in Michelsen and Mollerup's Thermodynamic Models, chapter 3.
Volumes are in units of RT/p, so that V is the compressibility factor.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from idaes_hen.curve import Floats
from idaes_hen.fluids.equation import (
    GAS_CONSTANT,
    REFERENCE_PRESSURE,
    Equation,
    Matrix,
    NoRootError,
    Phase,
    PhaseSlopes,
    Substance,
)
from idaes_hen.fluids.ideal_gas import IdealGasTable


class CubicForm(NamedTuple):
    """p = RT / (v − b) − aα / ((v + d₁b)(v + d₂b)), with √α = 1 + m(ω)(1 − √Tr)."""

    d1: float
    d2: float
    omega_a: float
    omega_b: float
    m: tuple[float, float, float]
    critical_packing: float  # b/v at the critical point


FORMS = {
    "srk": CubicForm(
        1.0, 0.0, 0.4274802335403414, 0.08664034996495772, (0.480, 1.574, -0.176), 0.259921
    ),
    "pr": CubicForm(
        1 + math.sqrt(2),
        1 - math.sqrt(2),
        0.4572355289213822,
        0.07779607390388846,
        (0.37464, 1.54226, -0.26992),
        0.253077,
    ),
}


class _Scaled(NamedTuple):
    """The parameters at one temperature and pressure. `warming` is T da/dT, scaled like `a`."""

    t: float
    p: float
    b: Floats
    a: Floats
    warming: Floats
    bend: Floats  # T² d²a/dT²


class CubicEquation(Equation):
    """Van der Waals mixing; enthalpy and entropy are zero for each ideal gas at 25 °C, 1 atm."""

    def __init__(self, properties: str, substances: tuple[Substance, ...], kij: Matrix) -> None:
        super().__init__(properties, substances, kij)
        self.form = form = FORMS[properties]
        self.ideal = IdealGasTable(substances)
        critical_volume = GAS_CONSTANT * self.t_critical / self.p_critical
        self.a = form.omega_a * critical_volume**2 * self.p_critical  # kPa m⁶/kmol²
        self.b = form.omega_b * critical_volume  # m³/kmol
        self.m = np.polyval(form.m[::-1], [each.acentric for each in substances])
        self._attraction = np.sqrt(np.outer(self.a, self.a)) * (1 - np.array(kij))
        self._last: _Scaled | None = None

    def _at(self, t: float, p: float) -> _Scaled:
        last = self._last
        if last is not None and last.t == t and last.p == p:
            return last
        if not (t > 0 and p > 0):
            raise NoRootError(f"no state at {t} K and {p} kPa")
        rt, falling = GAS_CONSTANT * t, self.m * np.sqrt(t / self.t_critical)
        signed = 1 + self.m - falling
        root, slope = np.abs(signed), -0.5 * falling * np.sign(signed)
        scale, cross = self._attraction * (p / rt**2), slope[:, None] * root
        warming = scale * (cross + cross.T)
        bend = 2 * scale * slope[:, None] * slope - warming / 2
        self._last = last = _Scaled(
            t, p, self.b * (p / rt), scale * root[:, None] * root, warming, bend
        )
        return last

    def _volume(self, a: float, b: float, liquid: bool) -> tuple[float, float]:
        """The root V, and f(V, B)."""
        d1, d2 = self.form.d1, self.form.d2
        u, w = d1 + d2, d1 * d2
        c2, c1 = (u - 1) * b - 1, a + b * (w * b - u - u * b)
        c0 = -b * (a + w * b * (1 + b))
        v = _largest_root(c2, c1, c0)
        if liquid:
            # Deflation keeps the small roots exact at a low pressure, where Cardano's are not.
            product = -c0 / v
            half = (c1 - product) / (2 * v)
            if half > 0 and half * half > product:
                least = product / (half + math.sqrt(half * half - product))
                v = least if b < least < v else v
        if not v > b:
            raise NoRootError("the cubic equation has no root")
        return v, math.log1p((d1 - d2) * b / (v + d2 * b)) / ((d1 - d2) * b)

    def fugacities(
        self, t: float, p: float, x: Floats, liquid: Sequence[bool], *, rough: bool = False
    ) -> tuple[Floats, Floats]:
        at = self._at(t, p)
        pulls, rows = x @ at.a, []
        for a, b, dense in zip(
            (pulls * x).sum(1).tolist(), (x @ at.b).tolist(), liquid, strict=True
        ):
            v, f = self._volume(a, b, dense)
            rows.append((math.log(v - b), (v - 1 + a * f) / b, 2 * f, b / v))
        terms = np.array(rows)
        ln_phi = terms[:, 1:2] * at.b - terms[:, 2:3] * pulls - terms[:, :1]
        return ln_phi, terms[:, 3] / self.form.critical_packing

    def phase(self, t: float, p: float, x: Floats, *, liquid: bool) -> Phase:
        return self._evaluated(self._at(float(t), float(p)), x, liquid)[0]

    def _evaluated(self, at: _Scaled, x: Floats, liquid: bool) -> tuple[Phase, Floats, list[float]]:
        d1, d2, pulls = self.form.d1, self.form.d2, at.a @ x
        a, b = float(pulls @ x), float(at.b @ x)
        v, f = self._volume(a, b, liquid)
        f_v = -1 / ((v + d1 * b) * (v + d2 * b))
        f_vv = (2 * v + (d1 + d2) * b) * f_v**2
        stiffness = min(a * f_vv - 1 / (v - b) ** 2, -1e-30)
        a_t = float(x @ at.warming @ x) - a
        ln_phi = (v - 1 + a * f) / b * at.b - 2 * f * pulls - math.log(v - b)
        h, s, cp = (self.ideal.at(at.t) @ x).tolist()
        mixing = float(x @ np.log(x + 1e-300)) + math.log(at.p / REFERENCE_PRESSURE)
        rt = GAS_CONSTANT * at.t
        h += rt * (v - 1 + a_t * f)
        s += GAS_CONSTANT * ((a_t + a) * f + math.log(v - b) - mixing)
        cp += GAS_CONSTANT * (float(x @ at.bend @ x) * f - (1 + a_t * f_v) ** 2 / stiffness - 1)
        phase = Phase(x, at.p / (v * rt), b / v / self.form.critical_packing, h, s, cp, ln_phi)
        return phase, pulls, [a, b, v, f, f_v, f_vv, stiffness, a_t]

    def slopes(self, t: float, p: float, x: Floats, *, liquid: bool) -> PhaseSlopes:
        at = self._at(t, p)
        phase, pulls, (a, b, v, f, f_v, f_vv, stiffness, a_t) = self._evaluated(at, x, liquid)
        f_b, f_bv = -(f + v * f_v) / b, -(2 * f_v + v * f_vv) / b
        f_bb, free = -(2 * f_b + v * f_bv) / b, 1 / (v - b)
        pushes = free + (free**2 + a * f_bv) * at.b + 2 * f_v * pulls
        half = at.b[:, None] * (free - 2 * f_b * pulls + (free**2 - a * f_bb) / 2 * at.b)
        volumes = pushes / -stiffness
        by_moles = half + half.T - 2 * f * at.a - volumes[:, None] * pushes + 1
        by_log_t = 1 - 2 * f * (at.warming @ x - pulls) - a_t * f_b * at.b
        return PhaseSlopes(phase, by_moles, by_log_t - (1 + a_t * f_v) * volumes)

    def ideal_gas(self, index: int, t: float) -> tuple[float, float]:
        h, s, _ = self.ideal.at(t)[:, index].tolist()
        return h, s


def _largest_root(c2: float, c1: float, c0: float) -> float:
    """Of v³ + c₂v² + c₁v + c₀, by Cardano's formula and a step of Newton's method."""
    q, r = (c2 * c2 - 3 * c1) / 9, (2 * c2**3 - 9 * c2 * c1 + 27 * c0) / 54
    if r * r < q**3:
        v = 2 * math.sqrt(q) * math.cos(math.acos(max(min(-r / q**1.5, 1), -1)) / 3) - c2 / 3
    else:
        first = -math.copysign(math.cbrt(abs(r) + math.sqrt(r * r - q**3)), r)
        v = first + (q / first if first else 0.0) - c2 / 3
    slope = (3 * v + 2 * c2) * v + c1
    return v - (((v + c2) * v + c1) * v + c0) / slope if slope > 1e-8 else v
