"""A study from Python: how does the pay-as-bid premium depend on price uncertainty?"""

from market_abm import load_results, run_study

if __name__ == "__main__":
    results = run_study(design=["URC", "BRC"], centralization=0, grids=5, sweep={"price_uncertainty": [0.1, 0.5]})
    print(results.summary.pivot(index="price_uncertainty", columns="design", values="consumer_cost").round(3))

    gaps = load_results(results.path).differences.query("indicator == 'consumer_cost'")
    print(gaps[["price_uncertainty", "design", "other", "difference", "low", "high"]].round(3).to_string(index=False))
