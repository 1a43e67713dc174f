import gc
import weakref
from dataclasses import replace

import numpy as np
import pytest
from helpers import CODES, raw_account, rows, run
from hypothesis import given
from hypothesis import strategies as st

from market_abm import GridOperator, InputError, MarketModel, PriceBelief, Producer, TruthfulProducer

SMALL = {"n_nodes": 12, "n_producers": 20}


class SamePrice(Producer):
    def bid(self):
        return 0.4, self.mean_output


def assert_books_balance(model):
    code, fleet, last, row = model.design.code, model.fleet, model.last_round, model.indicators
    accepted, given = last.bills.accepted, model.parameters
    supply, volume, fines, costs = (
        accepted * each
        for each in raw_account(
            code, last.bids.quantity, last.available, fleet.cost, fleet.curtailment_cost, *model.penalties
        )
    )
    payments = volume * (last.bids.price if code[0] == "B" else row["price"])
    gap = last.demand.sum() - supply.sum()
    balancing = max(given.upward_balancing_cost * gap, -given.downward_balancing_cost * gap)
    assert [p.bill.profit for p in model.producers] == pytest.approx(payments - fines - costs)
    assert row["economic_cost"] == pytest.approx(costs.sum() + balancing)
    assert row["consumer_cost"] == pytest.approx(payments.sum() - fines.sum() + balancing)
    assert row["consumer_cost"] == pytest.approx(row["economic_cost"] + row["profit"])
    assert row["supplied"] + row["upward_balancing"] - row["downward_balancing"] == pytest.approx(row["demand"])
    assert row["supplied"] + row["curtailment"] == pytest.approx(accepted @ last.available)

    surplus = np.bincount(fleet.node, supply, len(last.demand)) - last.demand
    surplus[model.grid.by_centrality[-1]] += gap
    np.subtract.at(surplus, model.grid.starts, last.flows)
    np.add.at(surplus, model.grid.ends, last.flows)
    assert surplus == pytest.approx(0, abs=1e-9 * model.demand.total_mean)
    assert row["workload"] == pytest.approx(np.abs(last.flows).sum())


@given(st.sampled_from(CODES), st.integers(0, 999), st.floats(-1, 1), st.booleans())
def test_money_energy_and_flows_balance_every_round(code, seed, centralization, partial):
    model = MarketModel(code, seed=seed, centralization=centralization, partial_acceptance=partial, **SMALL)
    for _ in range(3):
        model.step()
        assert_books_balance(model)


@pytest.mark.parametrize("code", CODES)
@pytest.mark.parametrize(
    "extreme",
    [
        {"n_producers": 1},
        {"n_nodes": 2},
        {"output_spread": 0},
        {"output_spread": 0, "demand_spread": 0, "price_uncertainty": 0},
        {"output_spread": 1, "excess_penalty": 0, "curtailment_cost_share": 0},
        {"price_uncertainty": 0},
        {"shortfall_penalty": 0, "excess_penalty": 0},
        {"upward_balancing_cost": 0, "downward_balancing_cost": 0},
        {"producer_class": SamePrice},
        {"initial_price": 500},
        {"initial_price": 0, "price_uncertainty": 0, "max_cost": 0},
        {"upward_balancing_cost": 3000},
    ],
    ids=lambda extreme: "+".join(extreme),
)
def test_extreme_markets_give_finite_sensible_rows(code, extreme):
    model = run(8, design=code, **SMALL | extreme)
    table = rows(model)
    assert np.isfinite(table.to_numpy()).all()
    assert (table.drop(columns=["profit", "consumer_cost", "quantity_deviation"]) >= 0).all().all()
    assert table.quantity_deviation.abs().max() <= 1 + 1e-9
    assert_books_balance(model)


def test_with_cheap_balancing_nobody_is_accepted():
    table = rows(run(upward_balancing_cost=0.001, shortfall_penalty=2, design="BRC"))
    assert (table[["price", "supplied", "profit"]] == 0).all().all()
    assert table.upward_balancing.equals(table.demand)


def test_a_far_too_high_initial_price_is_forgotten():
    assert rows(run(30, design="BRC", initial_price=500)).price.iloc[-1] == pytest.approx(1.4, abs=0.15)


def test_all_designs_meet_the_same_world():
    first, *others = (run(3, design=code.lower(), seed=5, grid_number=2, **SMALL) for code in CODES)
    for other in [*others, run(3, seed=5, grid_number=2, strategy="truthful", strategy_share=0.5, **SMALL)]:
        assert np.array_equal(first.fleet.node, other.fleet.node)
        assert np.array_equal(first.last_round.available, other.last_round.available)
        assert np.array_equal(first.last_round.demand, other.last_round.demand)
    for changed in ({"seed": 6, "grid_number": 2}, {"seed": 5, "grid_number": 3}):
        assert not np.array_equal(first.last_round.demand, run(3, **changed, **SMALL).last_round.demand)


@pytest.mark.parametrize("code", CODES)
def test_the_units_of_price_and_power_do_not_matter(code):
    plain = rows(run(design=code, **SMALL))
    scaled = rows(run(design=code, price_scale=1000, total_demand=50, **SMALL))
    for column, factor in {"price": 1000, "profit": 1e5, "workload": 100, "price_cost_ratio": 1}.items():
        assert scaled[column].to_numpy() == pytest.approx(plain[column].to_numpy() * factor, rel=1e-8)


def test_a_share_of_the_fleet_bids_truthfully():
    model = run(1, design="BRC", strategy="truthful", strategy_share=0.25)
    honest = [p for p in model.producers if (p.bid_price, p.bid_quantity) == (p.cost, p.mean_output)]
    assert len(honest) == 50 and all(isinstance(p, TruthfulProducer) for p in honest)


def test_subclasses_may_simply_set_their_decision_in_step():
    class Fixed(Producer):
        def step(self):
            self.bid_price, self.bid_quantity = self.cost, 0.001

    class Capped(GridOperator):
        def step(self):
            self.cutoff_price = 0.3

    model = run(1, producer_class=Fixed, operator_class=Capped)
    assert model.indicators["price"] == 0.3
    assert model.indicators["requested"] == pytest.approx(0.001 * sum(p.cost <= 0.3 for p in model.producers))


def test_another_belief_is_used():
    class LastPrice(PriceBelief):
        def updated(self, price):
            return replace(self, mean=price)

    model = run(design="BSC", belief_class=LastPrice)
    assert model.belief.mean == model.operator.cutoff_price
    assert rows(model).price.iloc[-1] > rows(run(design="BSC")).price.iloc[-1]


def test_a_changed_plant_changes_its_bid_and_its_bill_only():
    model, untouched = run(1, output_spread=0), run(2, output_spread=0)
    plant = model.producers[0]
    plant.cost, plant.mean_output = 0.123, 0.01
    model.step()
    assert (plant.bid_price, plant.bid_quantity, plant.bill.production_cost) == pytest.approx((0.123, 0.01, 0.00123))
    assert np.array_equal(model.bids.price[1:], untouched.bids.price[1:])


def test_records_are_off_by_default_and_add_up_when_on():
    with pytest.raises(InputError, match="record=True"):
        run(1).producer_records()
    model = run(4, record=True, **SMALL)
    producers, flows = model.producer_records(), model.flow_records()
    assert (len(producers), len(flows)) == (80, 44)
    assert producers.groupby("round").profit.sum().to_numpy() == pytest.approx(rows(model).profit)
    assert flows.flow.abs().groupby(flows["round"]).sum().to_numpy() == pytest.approx(rows(model).workload)


def test_a_bad_bid_names_its_producer():
    class Broken(Producer):
        def bid(self):
            return (float("nan") if self.index == 3 else 1.0), 1.0

    with pytest.raises(ValueError, match="Broken 3 bid the price nan"):
        run(1, producer_class=Broken)


def test_a_finished_model_is_freed_and_its_agents_are_numbered():
    model = run(1, **SMALL)
    assert sorted(agent.unique_id for agent in model.agents) == list(range(1, 22))
    reference = weakref.ref(model)
    del model
    gc.collect()
    assert reference() is None


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        ({"design": "URX"}, "unknown design 'URX'; did you mean"),
        ({"price_uncertanty": 1}, "did you mean 'price_uncertainty'"),
        ({"centralization": 1.5}, "centralization must be a number from -1 to 1, not 1.5"),
        ({"initial_price": float("nan")}, "initial_price .* not nan"),
        ({"excess_penalty": float("inf")}, "excess_penalty .* not inf"),
        ({"n_nodes": 2.5}, "whole number"),
        ({"n_nodes": True}, "whole number"),
        ({"n_producers": 10**400}, "from 1 to 1,000,000"),
        ({"initial_nodes": 101}, "exceeds n_nodes"),
        ({"seed": -1}, "seed must be"),
        ({"clearing": "merit"}, "did you mean 'merit_order'"),
        ({"partial_acceptance": "maybe"}, "true or false"),
        ({"producer_class": int}, "subclass of Producer"),
    ],
)
def test_mistakes_are_refused_by_name(mistake, message):
    with pytest.raises(InputError, match=message):
        MarketModel(**mistake)


def test_a_reporter_that_a_user_adds_is_collected_beside_the_indicators():
    model = MarketModel(n_nodes=5, n_producers=10)
    model.datacollector._new_model_reporter("twice", lambda each: 2 * each.round)
    model.step()
    model.step()
    table = model.datacollector.get_model_vars_dataframe()
    assert table["twice"].tolist() == [2, 4]
    assert table["price"].iloc[-1] == model.indicators["price"]
