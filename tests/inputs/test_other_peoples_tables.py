"""Headings that are not ours, DataFrames, markets with no grid, and workbooks."""

from pathlib import Path

import networkx as nx
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from processes import VALLEY

from market_abm import InputError, read_grid, read_system

WORKBOOKS = Path(__file__).parent.parent / "data" / "cases" / "workbooks"
LINES = pd.DataFrame({"from": ["A"], "to": ["B"]})


def written(tmp_path, text):
    (tmp_path / "table.csv").write_text(text)
    return tmp_path / "table.csv"


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("GEN UID,Bus ID,Gen ID,Unit Type,Fuel,MW Inj,PMax MW,PMin MW,SRMC\nu,B,1,CT,gas,8,20,5,30", None),
        ("id,Name,Fueltype,Technology,Capacity,Capacity (MWh),bus,Variable Costs (EUR/MWh)\n0,u,x,gas,20,80,B,30", None),
        ("Plant Name,Substation,Summer Capacity (MW),Nameplate Capacity (MW),Energy Source,Offer price\nu,B,18,20,gas,30", None),
        ("name,node,fuel_type,Installed Capacity kW,ct/kWh cost,status\nu,B,gas,20000,3,OP\nv,?,gas,,,Retired", None),
        ("name,Site,fuel,NetKW,capacity,Preis (ct/kWh)\nu,B,gas,20000,25,3", {"fleet.node": "site", "capacity": "NetKW", "cost": "Preis (ct/kWh)"}),
        ("name,node,fuel,capacity,cost,availability\nu,B,gas,20,30,good", {"availability": ""}),
    ],
)  # fmt: skip
def test_usual_headings_are_guessed_and_others_can_be_named(tmp_path, text, columns):
    fleet = read_system(LINES, written(tmp_path, text), columns=columns).fleet
    assert (fleet.names, fleet.technologies, fleet.node, fleet.mean_output, fleet.cost) == (["u"], ["gas"], 1, 20, 30)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        (None, r"Fuel Price \$/MMBTU, VOM.*--column cost=\"HEADING\", or in Python columns=\{\"cost\": \"HEADING\"\}"),
        ({"cost": "Fuel Price $/MMBTU"}, "is not a unit of price"),
        ({"cost": "VOMM"}, "'VOMM', which was named for cost"),
        ({"cost": "VOM", "capacity": "Nett MW"}, "unknown heading 'Nett MW'; did you mean 'Net MW'"),
        ({"cost": "VOM", "rating": "Net MW"}, "no such table was given"),
        ({"costs": "VOM"}, "did you mean 'cost'"),
    ],
)
def test_a_refusal_shows_how_to_name_a_column_and_no_guess_hides_a_slip(tmp_path, columns, message):
    with pytest.raises(InputError, match=message):
        read_system(fleet=written(tmp_path, "capacity,Net MW,Fuel Price $/MMBTU,VOM\n9,8,3,1\n"), columns=columns)


def test_a_register_with_owners_shared_names_and_a_negative_cost(tmp_path):
    system = read_system(fleet=written(tmp_path, "name,block,capacity,cost,owner\nMill,a,5,-1,Ann\nMill,b,5,2,\n"))
    assert (system.fleet.names, system.fleet.owners) == (["Mill (1)", "Mill (2)"], ["Ann", ""])
    assert system.fleet.cost.tolist() == [0, 2] and "negative cost of Mill (1)" in " ".join(system.notes)


def test_dataframes_give_what_their_files_give():
    files, frames = (
        read_system(**VALLEY),
        read_system(**{name: pd.read_csv(path, index_col=0) for name, path in VALLEY.items()}),
    )
    assert (frames.grid.nodes, frames.grid.line_names, frames.fleet.names) == (
        files.grid.nodes,
        files.grid.line_names,
        files.fleet.names,
    )
    assert [*frames.grid.rating, *frames.fleet.mean_output, *frames.demand] == [
        *files.grid.rating,
        *files.fleet.mean_output,
        *files.demand,
    ]
    assert read_system(LINES, demand=pd.Series({"B": 4})).demand.tolist() == [0, 4]
    with pytest.raises(InputError, match="the fleet DataFrame, row 1, column 'cost': the cell is empty"):
        read_system(fleet=pd.DataFrame({"capacity": [1, 2], "cost": [1, None]}))


def test_a_market_needs_no_grid():
    system = read_system(fleet=VALLEY["fleet"], demand=VALLEY["demand"])
    assert (len(system.grid.nodes), len(system.grid.starts), system.demand.tolist()) == (1, 0, [790])
    assert system.price_scale == read_system(**VALLEY).price_scale and not system.fleet.node.any()
    assert read_system(fleet="synthetic").grid is None


@pytest.mark.parametrize(
    "text",
    [
        "MW Load\n70\n",
        "Demand\n\nnode;demand\nA;30\nB;40\n",
        "node demand\nA 30\nB 40\n",
        "node,demand\nA,30\nB,40\nTotal,70\nSource: own count\n",
        "node,demand\nTotal demand,70\nA,30\nB,40\n",
        "node,demand\nA,10\nB,20\nSubtotal,30\nC,40\nSubtotal,40\nGrand total,70\n",
        "node,demand\nA,30\nTotal,40\n",
        "name,node,demand\nmill,A,35\nTotal,B,35\n",
    ],
)
def test_only_a_real_total_or_title_is_skipped(tmp_path, text):
    assert read_system(demand=written(tmp_path, text)).demand.tolist() == [70]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("hour,node,demand\n1,A,30\n2,A,40\n", "the rows differ by 'hour'"),
        (",node,demand\n2030-01-01,A,30\n2030-01-02,A,40\n", "the rows differ by 'time'"),
        ("node peak demand\nA 30\n", "fewer cells than headings"),
        ("node,demand\n#N/A,30\n", "row 2, column 'node': .*error #N/A"),
    ],
)
def test_rows_that_cannot_be_trusted_are_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_system(LINES, demand=written(tmp_path, text))


@given(st.lists(st.sampled_from(["Total", "Sum", "#1", "a b c", "x: y", "NA", "MW", "to"]), min_size=2, unique=True))
def test_no_name_costs_a_regular_table_a_row(names):
    fleet = pd.DataFrame({"name": names, "node": "A", "capacity": 10, "cost": 10})
    assert read_system(LINES, fleet).fleet.names == names


def test_zones_come_from_a_graph_or_a_complete_demand_table():
    graph = nx.path_graph(2)
    nx.set_node_attributes(graph, {0: "north", 1: "south"}, "zone")
    assert read_grid(graph).zones == ["north", "south"]
    demand = pd.DataFrame({"node": [1, 0], "demand": 5, "zone": ["x", "y"]})
    assert read_system(graph, demand=demand).grid.zones == ["y", "x"]
    assert read_system(nx.path_graph(3), demand=demand).grid.zones is None


def test_the_workbooks_of_the_cases():
    assert read_system(LINES, WORKBOOKS / "merged.xlsx").fleet.mean_output.tolist() == [30, 30]
    with pytest.raises(InputError, match=r"row 2, column 'cost': .*formula with no saved result"):
        read_system(LINES, WORKBOOKS / "xlsxwriter_formula.xlsx")
    with pytest.raises(InputError, match=r"row 3, column 'from': .*#N/A"):
        read_grid(WORKBOOKS / "error_node.xlsx")


def fleet_of_sheet(tmp_path, rows, merged=(), **formats):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for area in merged:
        book.active.merge_cells(area)
    for cell, number_format in formats.items():
        book.active[cell].number_format = number_format
    book.save(tmp_path / "fleet.xlsx")
    return read_system(LINES, tmp_path / "fleet.xlsx").fleet


HEADER = ["node", "capacity", "cost", "availability"]


@pytest.mark.parametrize(
    ("values", "formats"),
    [
        ([1500, 30, 0.5], {"B2": "#,##0.0", "C2": "#,##0.00\\ [$€-407];[Red]-0", "D2": "0%"}),
        ([1.5, 3, 50], {"B2": '0.0 "GW"', "C2": '0.0" ct/kWh"', "D2": '0"%"'}),
        ([1500000, 30, 50], {"B2": '#,##0, "MW"', "C2": '_("$"* 0_)', "D2": "0\\%"}),
    ],
)
def test_a_number_is_read_as_its_format_shows_it(tmp_path, values, formats):
    fleet = fleet_of_sheet(tmp_path, [HEADER, ["A", *values]], **formats)
    assert [*fleet.mean_output, *fleet.cost] == pytest.approx([750, 30])


def test_merged_titles_headings_and_nodes(tmp_path):
    rows = [["Plants"], HEADER[:3], [None, "GW", "€/MWh"], ["B", 1, 5], [None, 2], ["Source: our own survey"]]
    fleet = fleet_of_sheet(tmp_path, rows, ["A1:C1", "A2:A3", "A4:A5", "C4:C5", "A6:C7"])
    assert [*fleet.node, *fleet.mean_output, *fleet.cost] == [1, 1, 1000, 2000, 5, 5]


def test_a_cell_with_two_readings_is_refused(tmp_path):
    with pytest.raises(InputError, match="row 3, column 'capacity': a merged cell may mean"):
        fleet_of_sheet(tmp_path, [HEADER, ["A", 100, 5], ["B", None, 6]], ["B2:B3"])
    with pytest.raises(InputError, match=r"row 2, column 'capacity': .*in thousands"):
        fleet_of_sheet(tmp_path, [HEADER, ["A", 100000, 5]], B2="#,##0,")


def test_a_formula_counts_only_with_a_real_result(tmp_path):
    xlsxwriter = pytest.importorskip("xlsxwriter")
    with xlsxwriter.Workbook(tmp_path / "fleet.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["capacity", "cost", "Site"])
        sheet.write_number(1, 0, 10)
        sheet.write_formula(1, 1, "=30/0.5", None, 60)
        sheet.write_formula(1, 2, '="A"')
    assert read_system(fleet=tmp_path / "fleet.xlsx").fleet.cost.tolist() == [60]
    with pytest.raises(InputError, match=r"column 'Site': .*no saved result"):
        read_system(LINES, tmp_path / "fleet.xlsx", columns={"node": "Site"})
