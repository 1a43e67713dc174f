"""A strategy of your own: a fixed markup on cost, and a quantity that can always be delivered."""

from market_abm import MarketModel, Producer


class CautiousProducer(Producer):
    def bid(self) -> tuple[float, float]:
        return 1.2 * self.cost, self.mean_output * (1 - self.spread)


if __name__ == "__main__":
    for share in (0.0, 0.5, 1.0):
        model = MarketModel("URC", seed=1, producer_class=CautiousProducer, strategy_share=share)
        for _ in range(20):
            model.step()
        means = model.datacollector.get_model_vars_dataframe().mean()
        print(f"{share:4.0%} cautious: price {means.price:.3f}, curtailment {means.curtailment:.3f}")
