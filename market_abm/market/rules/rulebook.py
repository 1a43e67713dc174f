"""Every rule beyond the paper's market. Within a stage they act in this order, each on what the others have left."""

from .balancing_market import BalancingMarket
from .commitment import Commitment
from .imbalance import ImbalancePrices
from .intraday import Intraday
from .local_prices import LocalPrices
from .market_power import MarketPower
from .must_run import MustRun
from .outlook import PriceForecast, PriceOutlook
from .redispatch import Anticipation, Redispatch
from .rule import Rule
from .storage import StoragePlans
from .subsidies import Subsidy

RULES: tuple[type[Rule], ...] = (
    # These split plants into blocks, so they come before all that count blocks.
    Subsidy,
    MustRun,
    # What each block is worth, and what producers expect.
    PriceOutlook,
    Commitment,
    StoragePlans,
    PriceForecast,
    LocalPrices,
    Anticipation,
    # The later markets. Redispatch makes up for all that the rules before it pay.
    Intraday,
    ImbalancePrices,
    Redispatch,
    BalancingMarket,
    # Firms start from the break-even prices that all of that gives.
    MarketPower,
)
