"""A pandapower net as the fields of a MATPOWER case, through pandapower's own converter."""

import copy
import warnings
from typing import Any

import numpy as np

from ..support.errors import InputError, some
from . import matpower as mp

HOW = (
    "is read from Python: net = pandapower.from_json(FILE), or from_excel or from_pickle, "
    "then read_system(net) or run_study(grid=net)"
)
_NO_LIMIT = 1e8  # pandapower writes 1e9 MW where none is given
_PRODUCERS = ("ext_grid", "gen", "sgen")


def is_net(source: object) -> bool:
    return any(kind.__name__ == "pandapowerNet" for kind in type(source).__mro__)


def fields_of(net: Any, notes: list[str]) -> dict[str, Any]:
    from pandapower.converter.pypower.to_ppc import to_ppc

    try:
        with warnings.catch_warnings(action="ignore"):  # pandapower's, about pandas
            prepared = _prepared(net)
            case = to_ppc(prepared, init="flat")
    except Exception as error:  # the converter raises anything from UserWarning to KeyError
        raise InputError(f"pandapower cannot convert the net: {error!r}. Check that it runs in pandapower.") from None
    fields = {
        name: np.array(case[name].real, dtype=float) for name in ("bus", "branch", "gen", "gencost") if name in case
    }
    lookups = {name: each for name, each in prepared._pd2ppc_lookups.items() if each is not None}
    ids = _bus_ids(net, lookups["bus"], len(fields["bus"]), notes)
    for name, columns in (("bus", [mp.BUS_ID]), ("branch", [mp.FROM_BUS, mp.TO_BUS]), ("gen", [mp.GEN_BUS])):
        fields[name][:, columns] = ids[fields[name][:, columns].astype(int)]
    limits = fields["gen"][:, [mp.MOST_OUTPUT, mp.LEAST_OUTPUT]].round(8)  # the converter widens them by 1e-10
    fields["gen"][:, [mp.MOST_OUTPUT, mp.LEAST_OUTPUT]] = np.where(limits > _NO_LIMIT, np.inf, limits)
    if (net.sgen.in_service & ~prepared.sgen.controllable).any() or len(net.sgen) * ("gencost" not in fields):
        notes.append("Static generators that are not dispatched by cost are subtracted from their bus's demand.")
    return fields | {
        "baseMVA": float(case["baseMVA"]),
        "gen_name": _labels(prepared, lookups, len(fields["gen"]), notes),
        "dcline": _dc_lines(net, lookups["bus"], ids),
    }


def _prepared(net: Any) -> Any:
    """A copy, with what the converter needs and a linear power flow does not."""
    net = copy.deepcopy(net)
    for name in ("line", "trafo", "trafo3w"):  # without this, the converter makes up a rating
        net[name]["max_loading_percent"] = net[name].reindex(columns=["max_loading_percent"]).fillna(100.0).iloc[:, 0]
    for name in ("gen", "sgen", "load", "storage"):
        table = net[name]
        table["controllable"] = (
            table.reindex(columns=["controllable"]).iloc[:, 0].astype(float).fillna(name == "gen") > 0
        )
        for column in {"min_p_mw", "min_q_mvar", "max_q_mvar"} - set(table):
            table[column] = 0.0
        if "max_p_mw" not in table:
            table["max_p_mw"] = np.nan
    net.dcline = net.dcline.iloc[:0]  # the converter leaves these out, and misplaces their costs
    for name in ("poly_cost", "pwl_cost"):
        net[name] = net[name][net[name].et != "dcline"]
    return net


def _bus_ids(net: Any, lookup: np.ndarray, count: int, notes: list[str]) -> np.ndarray:
    """pandapower's index for each converted bus, and new numbers for those that the converter adds."""
    buses = np.sort(net.bus.index.to_numpy())
    kept = (lookup[buses] >= 0) & (lookup[buses] < count)
    positions, first = np.unique(lookup[buses[kept]], return_index=True)
    ids = np.empty(count, dtype=int)
    ids[np.setdiff1d(np.arange(count), positions)] = buses.max() + 1 + np.arange(count - len(positions))
    ids[positions] = buses[kept][first]
    if not kept.all():
        notes.append(f"Left out with all that is attached: bus {some(buses[~kept])}, out of service or not supplied.")
    if (fused := np.setdiff1d(buses[kept], ids)).size:
        notes.append(f"Closed switches join bus {some(fused)} to a bus with a lower index, which stands for both.")
    return ids


def _labels(net: Any, lookups: dict[str, Any], count: int, notes: list[str]) -> list[list[str]]:
    """Each generator's name and type."""
    labels: list[list[str]] = [[] for _ in range(count)]
    priced = {pair for table in (net.poly_cost, net.pwl_cost) for pair in zip(table.et, table.element, strict=True)}
    free = []
    for kind in _PRODUCERS:
        table = net[kind][net[kind].in_service & (net[kind].controllable if kind == "sgen" else True)]
        lookup = lookups.get("sgen_controllable" if kind == "sgen" else kind, ())
        for index, row in table.iterrows():
            if index < len(lookup) and 0 <= lookup[index] < count:
                labels[lookup[index]] = [
                    f"{kind} {index}",
                    *(each for each in [row.get("type")] if isinstance(each, str)),
                ]
                free += [f"{kind} {index}"] * ((kind, index) not in priced)
    if priced and free:
        notes.append(f"The net has no cost for {some(free)}, so it is 0, as in pandapower.")
    return labels


def _dc_lines(net: Any, lookup: np.ndarray, ids: np.ndarray) -> np.ndarray:
    lines = net.dcline[net.dcline.in_service]
    ends = lookup[lines[["from_bus", "to_bus"]].to_numpy(dtype=int)]
    matrix = np.zeros((len(lines), mp.DC_LOSSES[-1] + 1))
    matrix[:, [mp.FROM_BUS, mp.TO_BUS]] = ids[ends.clip(0, len(ids) - 1)]
    matrix[:, mp.DC_STATUS] = (ends < len(ids)).all(axis=1)
    matrix[:, mp.DC_MOST] = lines.max_p_mw.astype(float).fillna(np.inf)
    matrix[:, mp.DC_LOSSES] = lines[["loss_mw", "loss_percent"]].to_numpy(dtype=float) / [1, 100]
    return matrix
