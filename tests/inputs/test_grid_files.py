"""MATPOWER cases and PyPSA folders."""

import numpy as np
import pandas as pd
import pytest
from helpers import rows, run

from market_abm import InputError, read_grid, read_system

PUBLIC = {
    "matpower/pglib_opf_case5_pjm.m": 1000,
    "matpower/pglib_opf_case14_ieee.m": 259,
    "matpower/pglib_opf_case24_ieee_rts.m": 2850,
    "matpower/pglib_opf_case118_ieee.m": 4242,
    "matpower/pglib_opf_case2736sp_k.m": 18074.51,
    "matpower/RTS_GMLC.m": 8550,
    "matpower/case33bw.m": 3.715,
    "matpower/case16ci.m": 28.7,
    "pypsa/scigrid-de": 50414.65,
}


@pytest.mark.parametrize("name", PUBLIC)
def test_public_grids_match_outside_solvers_and_run(shared, name):
    stem = shared / name.removesuffix(".m")
    injections, expected = pd.read_csv(f"{stem}.injections.csv"), pd.read_csv(f"{stem}.dcflow.csv")
    expected = expected[expected.in_service == 1] if "in_service" in expected else expected
    system = read_system(shared / name)
    flows = system.grid.flows(dict(zip(injections.bus, injections.injection_mw, strict=True)))
    assert flows == pytest.approx(expected.flow_mw.to_numpy(), rel=1e-6, abs=1e-6)  # the files have six decimals
    assert system.demand.sum() == pytest.approx(PUBLIC[name], rel=1e-6)
    assert np.isfinite(rows(run(3, system=system)).to_numpy()).all()


def test_what_is_ignored_or_unusual_is_said(shared):
    for name, words in (
        ("matpower/RTS_GMLC.m", "DC lines"),
        ("pypsa/scigrid-de", "storage_units"),
        ("matpower/case16ci.m", "3 islands"),
    ):
        assert words in " ".join(read_system(shared / name).notes)


CASE = """\
function net = tiny  % a comment with a ' and a ]
net.version = '2'; net.baseMVA = 100;
%{
system('anything');
%}
net.bus = [ 7 3 0 0 0; 9 1 40e3 0 0
    12, 1, 60e3, 0, ...
    2;
    13 4 5e3 0 0];
net.gen = [7 0 0 0 0 1 100 1 150; 9 0 0 0 0 1 100 1 50; 9 0 0 0 0 1 100 0 50];
net.gencost = [2 0 0 3 0.1 10 99 0; 1 0 0 2 10 100 50 1300; 2 0 0 2 5 0 0 0];
net.branch = [
    7 9 0 1/10 0 50 0 0 0 0 1
    7 9 0 0.05 0 0 0 0 2 5.729577951308232 1
    9 12 0 0.1 0 0 0 0 0 0 1
    12 13 0 0.1 0 0 0 0 0 0 1
];
net.gen_name = {'50% ''A''; east' 'WIND'; 'B' 'CT'; 'C' 'CT'};
define_constants;
kilo = -10^2 * -sqrt(100);
net.bus(:, [PD, QD]) = net.bus(:, [PD QD]) ./ kilo;
"""


def read_case(tmp_path, text):
    (tmp_path / "tiny.m").write_text(text)
    return read_system(tmp_path / "tiny.m")


def test_a_case_with_conversions_a_tap_and_a_phase_shifter(tmp_path):
    system = read_case(tmp_path, CASE)
    assert (system.grid.nodes, system.demand.tolist()) == ([7, 9, 12], [0, 40, 62])
    assert (system.fleet.names, system.fleet.cost.tolist()) == (["50% 'A'; east", "B"], [25, 30])
    # Two equal lines share 80 MW, and a shift of 0.1 rad drives 0.1 / (0.1 + 0.1) per unit around their loop.
    assert system.grid.flows({12: -80}) == pytest.approx([90, -10, 80])
    assert "isolated bus 13" in system.notes[0]


def test_a_case_without_costs_gets_the_synthetic_fleet(tmp_path):
    system = read_case(tmp_path, CASE.replace("net.gencost", "% net.gencost"))
    assert system.fleet is None and "No usable generators" in system.notes[-1]


@pytest.mark.parametrize(
    "statement",
    [
        "system('touch x');",
        "x = eval('1');",
        "if 1, net.baseMVA = 1; end",
        "net.bus(:, PD) = net.bus(:, PD)';",
        "net.bus(:, PD) = net.bus(:, PD) * net.bus(:, QD);",
        "net.bus(99, PD) = 1;",
        "net.bus(2, :) = [];",
        "net = scale_load(2, net);",
        "x = 1/0;",
        "x = " + "(" * 2000 + "1" + ")" * 2000,
    ],
    ids=lambda statement: statement[:30],
)
def test_a_statement_that_is_not_understood_is_refused_by_line(tmp_path, statement):
    with pytest.raises(InputError, match=r"tiny.m, line 22: cannot understand"):
        read_case(tmp_path, CASE + statement)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("9 12 0 0.1 0", "9 12 0.1 0", "line 15: .*10 values where the first row has 11"),
        ("9 12 0 0.1", "9 12 0 0,1", "line 15"),
        ("9 12 0 0.1", "9 11 0 0.1", "mpc.branch, row 3: bus 11 is not in mpc.bus"),
        ("9 12 0 0.1", "9 12 0 NaN", "mpc.branch, row 3: column 4"),
        ("9 12 0 0.1", "9 12 0 0", "line 3 needs a finite reactance"),
        ("13 4 5e3", "12 4 5e3", "bus 12 is a duplicate"),
        ("[2 0 0 3", "[3 0 0 3", "mpc.gencost, row 1"),
        ("0 0 1\n];", "0 0 1\n", "line 12: a bracket is opened and never closed"),
        ("'2'", "'1'", "only format 2"),
    ],
)
def test_a_faulty_case_is_refused_by_place(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        read_case(tmp_path, CASE.replace(old, new))


@pytest.fixture
def folder(tmp_path):
    for name, text in {
        "buses": "name,v_nom,carrier\nNA,100,AC\n007,100,AC\nlow,10,AC\nwarm,1,heat\n",
        "lines": "name,bus0,bus1,type,x,length,num_parallel,s_nom\na,NA,007,,12.3,,1,80\nb,NA,007,Al/St 240/40 4-bundle 380.0,1,200,2,0\n",
        "transformers": "name,bus0,bus1,x,s_nom\nt,007,low,0.1,50\n",
        "generators": "name,bus,p_nom,carrier,marginal_cost\nw,NA,100,onwind,-1\ng,007,60,gas,40\n",
        "generators-p_max_pu": ",w\n1,0.2\n0,0.6\n",
        "loads": "name,bus,p_set\nd,low,0\nfixed,low,5\nh,warm,500\n",
        "loads-p_set": ",d\n0,10\n1,50\n",
        "snapshots": ",snapshot,objective\n0,2030-01-01 00:00:00,3\n1,2030-01-01 01:00:00,1\n",
        "links": "name,bus0,bus1\nl,low,warm\n",
    }.items():
        (tmp_path / f"{name}.csv").write_text(text)
    return tmp_path


@pytest.mark.parametrize(("snapshot", "load", "wind"), [(None, 25, 50), (0, 15, 60), ("2030-01-01T01:00", 55, 20)])
def test_a_pypsa_folder_at_a_snapshot_or_the_mean(folder, snapshot, load, wind):
    system = read_system(folder, snapshot=snapshot)
    assert [*system.demand, *system.fleet.mean_output, *system.fleet.cost] == pytest.approx(
        [0, 0, load, wind, 60, 0, 40]
    )
    assert system.grid.flows({"NA": 30, "low": -30}) == pytest.approx([20, 10, 30])
    assert all(word in " ".join(system.notes) for word in ("links.csv", "not electric", "negative cost of w"))


def test_pypsas_sign_converts_kilowatts_and_turns_the_direction(folder):
    (folder / "generators.csv").write_text(
        "name,bus,p_nom,marginal_cost,sign\nkw,NA,60000,0.04,0.001\nsink,NA,9,1,-1\n"
    )
    (folder / "loads.csv").write_text("name,bus,p_set,sign\nkw,low,80000,-0.001\nfeed,low,5,1\n")
    system = read_system(folder)
    assert [system.demand.sum(), *system.fleet.mean_output, *system.fleet.cost] == pytest.approx([75, 60, 40])


def test_a_faulty_pypsa_folder_is_refused(folder):
    with pytest.raises(InputError, match="give a number from 0 to 1"):
        read_system(folder, snapshot="noon")
    (folder / "lines.csv").write_text("name,bus0,bus1,type\na,NA,007,Unobtainium\n")
    with pytest.raises(InputError, match="row 2, column 'type': unknown line type"):
        read_grid(folder)
    (folder / "buses.csv").unlink()
    with pytest.raises(InputError, match=r"no buses\.csv"):
        read_grid(folder)
