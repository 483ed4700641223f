"""The parts of a flowsheet that a solve looks after, and their names in an engineer's words."""

from __future__ import annotations

import contextlib
import warnings
from collections.abc import Iterator
from typing import Any

import pyomo.environ as pyo
from idaes.core import UnitModelBlockData
from pyomo.common.collections import ComponentMap
from pyomo.network import Port

from idaes_hen.errors import InputWarning
from idaes_hen.solvers.scaling import quantity
from idaes_hen.unit_models.streams.duties import states_behind

WORDS = {
    "enth_mol": "enthalpy",
    "enth_mass": "enthalpy",
    "vapor_frac": "vapour fraction",
    "mole_frac_comp": "mole fraction",
    "heat": "heat duty",
    "ua": "UA",
    "deltaP": "pressure change",
    "ratioP": "pressure ratio",
    **dict.fromkeys(("flow_mol", "flow_mass", "flow_vol", "flow_mol_comp"), "flow"),
}
SHOWN_UNITS = {"pressure": ("kPa", 1e-3), "power": ("kW", 1e-3), "molar energy": ("J/mol", 1.0)}


def cores_of(model: Any) -> dict[str, Any]:
    """What can be validated and refined, by its unit's name, and time if there are several."""
    found = {}
    for block in model.block_data_objects(active=True):
        cores = vars(block).get("cores", {})
        for time in sorted(cores):
            found[block.name if len(cores) == 1 else f"{block.name}[{time:g}]"] = cores[time]
    return found


def ancestors(component: Any) -> Iterator[Any]:
    while (component := component.parent_block()) is not None:
        yield component


def unit_of(component: Any) -> Any:
    """The outermost unit model around a component, if there is one."""
    units = [block for block in ancestors(component) if isinstance(block, UnitModelBlockData)]
    return units[-1] if units else None


@contextlib.contextmanager
def trial_states() -> Iterator[None]:
    """A warning about a state that is only tried on the way would mislead."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        yield


class Values:
    """Every variable's value, to come back to."""

    def __init__(self, model: Any) -> None:
        parts = [*model.component_data_objects(pyo.Var)]
        # Break points and their corrections are parameters, and belong to the values.
        for core in cores_of(model).values():
            parts += core.block.component_data_objects(pyo.Param)
        self._values = [(x, x.value) for x in parts if hasattr(x, "set_value")]

    def restore(self) -> None:
        for part, value in self._values:
            part._value = value


class Streams:
    """The state behind each port of a model."""

    def __init__(self, model: Any) -> None:
        self.ports = ComponentMap()
        for port in model.component_data_objects(Port, active=True):
            for state in states_behind(port, partly=True).values():
                self.ports.setdefault(state, port)

    def variables(self, *prefixes: str) -> list[Any]:
        """The state variables whose names begin like that."""
        return [
            each
            for state in self.ports
            for variable in state.define_state_vars().values()
            if variable.local_name.startswith(prefixes) and variable.ctype is pyo.Var
            for each in variable.values()
        ]

    def is_visible(self, variable: Any) -> bool:
        """Whether a user would know it: a stream's, a unit's own, or the flowsheet's."""
        owner, unit = variable.parent_block(), unit_of(variable)
        return (
            unit is None
            or owner is unit
            or owner in self.ports
            or (owner.local_name == "control_volume" and owner.parent_block() is unit)
        )

    def describe(self, variable: Any) -> str:
        """Such as "the temperature at fs.boiler.water_outlet"."""
        owner, unit = variable.parent_block(), unit_of(variable)
        if unit is None or not self.is_visible(variable):
            return str(variable.name)
        name, index = variable.parent_component().local_name, variable.index()
        word = WORDS.get(name, name.replace("_", " "))
        index = [] if index is None else list(index) if isinstance(index, tuple) else [index]
        time = unit.flowsheet().time
        if owner in self.ports:
            place, when = f"at {self.ports[owner].name}", owner.index()
        else:
            place, when = f"of {unit.name}", index.pop(0) if index and index[0] in time else None
        which = f" ({', '.join(map(str, index))})" if index else ""
        return f"the {word}{which} {place}" + (f" at time {when}" if len(time) > 1 else "")


def shown(variable: Any, value: float) -> str:
    """A value of a variable, with its unit."""
    label, in_si = quantity(variable.parent_component())
    if label in SHOWN_UNITS:
        unit, factor = SHOWN_UNITS[label]
        return f"{value * in_si * factor:z,.6g} {unit}"
    units = variable.get_units()
    return f"{value:z,.5g} {'' if str(units) in ('None', 'dimensionless') else units}".strip()
