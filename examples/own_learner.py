"""A learner of your own: one of three firms finds its market power, by the cross-entropy method."""

import numpy as np

from market_abm.rl import Observation, parallel_env

FIRM = "firm 1"
TRUTHFUL = np.zeros((2, 2))
env = parallel_env("URC", firm_agents=FIRM, rounds=10, firms=3, n_producers=60, n_nodes=30, clearing="merit_order")


def profit(weights: np.ndarray, seed: int) -> float:
    """The mean in one episode. Markup and withholding are each a constant plus a multiple of the expected margin."""
    observations, _ = env.reset(seed=seed)
    total = 0.0
    while env.agents:
        seen = Observation(*observations[FIRM])
        action = np.clip(weights @ [1, seen.expected_price - seen.cost], -1, 1)
        observations, rewards, *_ = env.step({FIRM: action})
        total += rewards[FIRM]
    return total / env.rounds


def train(generations: int = 12, candidates: int = 24, kept: int = 6) -> np.ndarray:
    rng = np.random.default_rng(0)
    mean, width = TRUTHFUL, np.full(TRUTHFUL.shape, 0.3)
    for seed in range(generations):  # all candidates meet the same fleet and weather, so luck does not rank them
        tried = rng.normal(mean, width, (candidates, *mean.shape))
        best = tried[np.argsort([profit(weights, seed) for weights in tried])[-kept:]]
        mean, width = (mean + best.mean(axis=0)) / 2, (width + best.std(axis=0)) / 2
    return mean


if __name__ == "__main__":
    learned = train()
    profits = np.array([[profit(weights, seed) for weights in (TRUTHFUL, learned)] for seed in range(1000, 1030)])
    print("Profit a round: truthful {:.4f}, learned {:.4f}".format(*profits.mean(axis=0)))
    print(f"The learner earns more on {(profits[:, 1] > profits[:, 0]).sum()} of {len(profits)} fresh seeds.")
