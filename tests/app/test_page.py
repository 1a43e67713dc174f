import io
import shlex
import socket

import numpy as np
import pandas as pd
import pytest
from helpers import CODES, run, two_node_system
from processes import VALLEY

from market_abm import read_system
from market_abm.app.drawing.bills import bill_lines
from market_abm.app.drawing.profit_surface import profit_surface
from market_abm.app.lab import views
from market_abm.app.lab.lessons import LESSONS
from market_abm.app.lab.session import MOST_ROUNDS, Session, Start
from market_abm.commands import run as cli
from market_abm.commands import server as server_cli
from market_abm.report.charts.merit_order import merit_order


def every_round(number, **changes):
    """The lesson's two markets, in each round that the page can reach."""
    session = Session(Start())
    session.begin(LESSONS[number])
    assert session.on_preset
    session.change(**changes)
    for _ in range(MOST_ROUNDS):
        yield session.model, session.rival_model()
        session.step()


def ratio(right, left, indicator):
    return views.mean_so_far(right, indicator) / views.mean_so_far(left, indicator)


def test_lesson_paying_as_bid():
    for (left, right), sure in zip(every_round(0), every_round(0, price_uncertainty=0.05), strict=True):
        assert right.bids.price.min() > left.operator.cutoff_price
        assert 0.9 < ratio(right, left, "economic_cost") < 1.1
        assert ratio(right, left, "consumer_cost") > 1.5
        if left.round >= 20:
            assert ratio(*sure[::-1], "consumer_cost") - 1 < (ratio(right, left, "consumer_cost") - 1) / 2


def test_lesson_cautious_promises():
    for model, _ in every_round(1):
        assert not model.design.pay_requested and model.penalties.shortfall == 8 * model.penalties.excess
        assert ((model.bids.quantity / model.fleet.mean_output - 1) / model.fleet.spread < -0.75).all()


def test_lesson_throwing_power_away():
    for left, right in every_round(2):
        wasted = views.mean_so_far(right, "curtailment")
        assert wasted > (wasted + views.mean_so_far(right, "supplied")) / 20
        assert left.indicators["curtailment"] == 0
        assert (right.outcome.bills.accepted * right.fleet.cost).max() > (
            left.outcome.bills.accepted * left.fleet.cost
        ).max()
        assert min(ratio(right, left, name) for name in ("price", "economic_cost", "consumer_cost")) > 1


def test_lesson_going_local():
    for left, right in every_round(3):
        assert max(ratio(right, left, "workload"), ratio(right, left, "price")) < 0.9
    central_half = left.grid.by_centrality[50:]
    assert np.isin(left.fleet.node, central_half).mean() > 0.5 > np.isin(right.fleet.node, central_half).mean()
    assert left.demand.mean.argmax() == left.grid.by_centrality[0]
    assert right.fleet.cost[np.isin(right.fleet.node, central_half)].min() > 0.5


@pytest.mark.parametrize("own_system", [False, True])
def test_the_command_writes_the_rounds_of_the_download(own_system, tmp_path):
    start = (
        Start(read_system(**VALLEY), {}, {name: str(path) for name, path in VALLEY.items()}) if own_system else Start()
    )
    session = Session(start)
    session.change(design="bsc", seed=3, clearing="merit_order", price_uncertainty=1 / 3, partial_acceptance=True)
    session.change(**{} if own_system else {"centralization": -0.3})
    session.step()
    assert cli.main([*shlex.split(session.command())[2:], "--out", str(tmp_path), "--no-report", "--jobs", "1"]) == 0
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "rounds.csv"), pd.read_csv(io.StringIO(session.csv())))


def test_play_stops_at_the_last_round():
    session = Session(Start(values={"n_nodes": 3, "n_producers": 2}))
    session.playing = True
    for _ in range(MOST_ROUNDS + 5):
        session.step()
    assert (session.model.round, session.playing) == (MOST_ROUNDS, False)


@pytest.mark.parametrize(
    "values",
    [
        {"n_nodes": 2, "n_producers": 1},
        {"output_spread": 0, "price_uncertainty": 0, "design": "BSC"},
        {"upward_balancing_cost": 0, "max_cost": 0},
        {"initial_price": 500, "design": "BRN", "total_demand": 1e9},
        {"strategy": "truthful", "excess_penalty": 1000, "design": "USN"},
    ],
)
def test_extreme_markets_can_be_drawn(values):
    session = Session(Start(values=values))
    model = session.model
    drawn = [view(model) for view in (views.market, views.over_time, views.grid)]
    drawn += [views.one_producer(model.producers[0]), views.scoreboard(session.all_designs(), model)]
    drawn += [views.side_by_side((model, session.rival_model()), kind, 300) for kind in ("Bids", "Grid")]
    assert all(len(html) > 500 and "nan" not in html.replace("dominant", "") for html in drawn)


@pytest.mark.parametrize("code", CODES)
def test_charts_and_bills_agree_with_the_model(code):
    model = run(2, design=code, n_producers=900, partial_acceptance=True)
    order = merit_order(model.outcome)
    assert np.diff(order.edges)[order.accepted].sum() == pytest.approx(model.indicators["requested"])
    assert (np.diff(order.price) >= 0).all() and len(order.price) <= 601

    producer = min(model.producers, key=lambda each: abs(each.cost - 0.3))
    surface = profit_surface(producer, model.outcome.belief, 200, 200)
    row, column = np.unravel_index(surface.profit.argmax(), surface.profit.shape)
    assert (surface.prices[row], surface.quantities[column]) == pytest.approx(
        (producer.bid_price, producer.bid_quantity), rel=0.03
    )
    *items, total = (float(line.money) for line in bill_lines(model.design, producer.bill, str, str, str))
    assert sum(items) == pytest.approx(total) == producer.bill.profit


def test_a_busy_port_gets_one_line(capsys):
    pytest.importorskip("solara")
    with socket.create_server(("127.0.0.1", 0)) as busy:
        assert server_cli.main(["--no-open", "--port", str(busy.getsockname()[1])]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert "is busy" in line and "--port" in line


def test_a_missing_extra_gets_one_line(capsys, monkeypatch):
    monkeypatch.setattr(server_cli, "find_spec", lambda name: None)
    assert server_cli.main(["--no-open"]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert 'pip install -e ".[app]"' in line


def test_the_page_warns_before_it_names_a_winner():
    session = Session(Start(two_node_system([80, 60], [10, 50], 100), {"design": "USN", "demand_spread": 0}))
    for html in (views.market(session.model), views.scoreboard(session.all_designs(), session.model)):
        assert "up to 20% of demand" in html[:400]
