"""The residual Helmholtz energy of a CoolProp fluid or pair, term by term, as Pyomo algebra.

Nearly every term is n δ^d τ^t exp(u(δ, τ)). Terms that share an exponent u form one group.
"""

from __future__ import annotations

import functools
import json
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from importlib.resources import files
from typing import Any

import CoolProp.CoolProp as coolprop
import pyomo.environ as pyo

from idaes_hen.errors import InputError

Row = dict[str, float]
# A quantity, δ times its slope in δ, and τ times its slope in τ.
Slopes = tuple[Any, Any, Any]


@dataclass(frozen=True, slots=True)
class Decay:
    """u = −g δ^l − k τ^m − η (δ − ε)² − β (τ − γ)², ending in + 1/(β (τ − γ)² + b) if b is set.

    GERG-2008's departure functions add − lean (δ − γ).
    """

    g: float = 0.0
    delta_power: float = 0.0
    k: float = 0.0
    tau_power: float = 0.0
    eta: float = 0.0
    epsilon: float = 0.0
    beta: float = 0.0
    gamma: float = 0.0
    b: float | None = None
    lean: float = 0.0

    def exponent(self, delta: Any, tau: Any) -> Slopes:
        dense, cold = -self.g * delta**self.delta_power, -self.k * tau**self.tau_power
        parts = [(dense, self.delta_power * dense, 0)] if self.g else []
        if self.k:
            parts.append((cold, 0, self.tau_power * cold))
        if self.eta:
            off = delta - self.epsilon
            parts.append((-self.eta * off**2, -2 * self.eta * delta * off, 0))
        if self.lean:
            parts.append((-self.lean * (delta - self.gamma), -self.lean * delta, 0))
        if self.beta:
            off = tau - self.gamma
            bell, slope = self.beta * off**2, -2 * self.beta * tau * off
            if self.b is None:
                parts.append((-bell, 0, slope))
            else:
                parts.append((1 / (bell + self.b), 0, slope / (bell + self.b) ** 2))
        return total(parts)


def total(parts: list[Slopes]) -> Slopes:
    value, by_delta, by_tau = (sum(part[k] for part in parts) for k in range(3))
    return value, by_delta, by_tau


def _decay(kind: str, row: Row) -> Decay:
    match kind:
        case "Power" | "Lemmon2005":
            power = row.get("m", 0.0)
            return Decay(float(row["l"] > 0), row["l"], float(power > 0), power)
        case "Exponential":
            return Decay(row["g"], row["l"])
        case "DoubleExponential":
            return Decay(row["gd"], row["ld"], row["gt"], row["lt"])
        case "Gaussian" | "GaoB":
            eta = row["eta"] if kind == "Gaussian" else -row["eta"]
            shape = {name: row[name] for name in ("epsilon", "beta", "gamma")}
            return Decay(eta=eta, b=row.get("b"), **shape)
        case "GERG-2008":
            return Decay(
                eta=row["eta"], epsilon=row["epsilon"], gamma=row["gamma"], lean=row["beta"]
            )
    raise InputError(f"its reference equation has terms of an unknown kind, {kind}")


def _non_analytic(row: Row, delta: Any, tau: Any) -> Slopes:
    """n Δ^b δ ψ, the critical-region term of water and CO₂ (Span and Wagner, 1996)."""
    off = delta - 1
    square = off**2 + 1e-14  # Fractional powers have no derivatives at exactly zero.
    theta = 1 - tau + row["A"] * square ** (0.5 / row["beta"])
    distance = theta**2 + row["B"] * square ** row["a"]
    psi = pyo.exp(-row["C"] * square - row["D"] * (tau - 1) ** 2)
    distance_slope = off * (
        2 * row["A"] / row["beta"] * theta * square ** (0.5 / row["beta"] - 1)
        + 2 * row["B"] * row["a"] * square ** (row["a"] - 1)
    )
    common = row["n"] * distance ** (row["b"] - 1) * delta * psi
    return (
        common * distance,
        common * (distance * (1 - 2 * row["C"] * delta * off) + row["b"] * delta * distance_slope),
        common * -2 * tau * (row["b"] * theta + row["D"] * (tau - 1) * distance),
    )


def _rows(terms: dict[str, Any]) -> Iterator[Row]:
    columns = {name: values for name, values in terms.items() if isinstance(values, list)}
    columns.pop("aliases", None)
    for values in zip(*columns.values(), strict=True):
        yield dict(zip(columns, values, strict=True))


class HelmholtzTerms:
    """A sum of terms in δ and τ, from pairs of a kind and its coefficients."""

    def __init__(self, terms: Iterable[tuple[str, Row]]) -> None:
        self._groups: dict[Decay, list[Row]] = defaultdict(list)
        self._critical: list[Row] = []
        for kind, row in terms:
            is_critical = kind == "NonAnalytic"
            (self._critical if is_critical else self._groups[_decay(kind, row)]).append(row)

    def residual(self, delta: Any, tau: Any) -> Slopes:
        parts = [_non_analytic(row, delta, tau) for row in self._critical]
        for decay, rows in self._groups.items():
            powers = [(row, delta ** row["d"] * tau ** row["t"]) for row in rows]
            u, u_delta, u_tau = decay.exponent(delta, tau)
            factor = pyo.exp(u)
            value, by_delta, by_tau = (
                factor * _weighted(powers, key, slope)
                for key, slope in (("", 1), ("d", u_delta), ("t", u_tau))
            )
            parts.append((value, by_delta, by_tau))
        return total(parts)


class PureHelmholtz(HelmholtzTerms):
    """One fluid's terms, with its reducing state (K, mol/m³) and gas constant."""

    def __init__(self, name: str) -> None:
        data = json.loads(coolprop.get_fluid_param_string(name, "JSON"))[0]["EOS"][0]
        self.temperature = data["STATES"]["reducing"]["T"]
        self.density = data["STATES"]["reducing"]["rhomolar"]
        self.gas_constant = data["gas_constant"]
        super().__init__(
            (terms["type"].removeprefix("ResidualHelmholtz"), row)
            for terms in data["alphar"]
            for row in _rows(terms)
        )


def _weighted(powers: list[tuple[Row, Any]], key: str, slope: Any) -> Any:
    """Σ n (row[key] + slope) δ^d τ^t."""
    if pyo.is_constant(slope) or len(powers) == 1:
        return sum(row["n"] * (row.get(key, 0) + slope) * power for row, power in powers)
    return _weighted(powers, key, 0) + slope * _weighted(powers, "", 1)


@functools.cache
def pure_helmholtz(name: str) -> PureHelmholtz:
    return PureHelmholtz(name)


@functools.cache
def departure_function(name: str) -> HelmholtzTerms | None:
    """By its name or alias. No call of CoolProp's returns these, so they come with the package."""
    text = files(__package__).joinpath("departure_functions.json").read_text(encoding="utf-8")
    for function in json.loads(text)["functions"]:
        if name in (function["Name"], *function["aliases"]):
            later = {"Exponential": "Power", "Gaussian+Exponential": "Gaussian"}
            kind = later.get(function["type"], function["type"])
            return HelmholtzTerms(
                ("Power" if number < function.get("Npower", 0) else kind, {"l": 0.0} | row)
                for number, row in enumerate(_rows(function))
            )
    return None
