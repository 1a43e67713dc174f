"""The game's rules and state.

Every action is checked, then handed to `save` as an event, and only then applied. So what cannot be saved
does not happen, and replaying the events restores the game.
"""

import secrets
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from ...inputs.tables.numbers import parse_number
from ...inputs.tables.text import tidy
from ...market.designs import get_design
from ...model import MarketModel
from ...support.errors import InputError
from .auction import PLANT_SIZE, Auction, Bid, Plant, Result, build_market, hold_auction, plant_for

SEATS = 40
HIGHEST_PRICE = 500.0
LONGEST_NAME = 20
MOST_ROUNDS = 500
_WARM_UP_ROUNDS = 5
_MOST_JOINS = 2000
_EMOJI, _FLAG_TAGS = range(0x1F000, 0x1FC00), range(0xE0020, 0xE0080)

Event = dict[str, Any]


@dataclass(frozen=True)
class Player:
    seat: int
    name: str
    token: str

    @property
    def plant(self) -> Plant:
        return plant_for(self.seat)


class PlayedRound(NamedTuple):
    number: int
    design: str
    price: float
    model_price: float
    results: dict[Player, Result]
    silent: set[Player]  # those who sent no bid


class Game:
    def __init__(self, seed: int, seats: int = SEATS, design: str = "URC") -> None:
        self.seed, self.seats, self.design = seed, seats, get_design(design).code
        self.save: Callable[[Event], object] = lambda event: None
        self.phase: Literal["waiting", "open", "over"] = "waiting"
        self.players: dict[int, Player] = {}  # by seat
        self.bids: dict[int, Bid] = {}
        self.rounds: list[PlayedRound] = []
        self.last_auction: Auction | None = None
        self.actions = 0  # how many events have been applied
        self._joined = 0
        self._warm_up: dict[str, list[float]] = {}

    @property
    def round(self) -> int:
        """The number of the open round, or else of the next."""
        return len(self.rounds) + 1

    def player_with(self, token: str) -> Player | None:
        return next((each for each in self.players.values() if same_secret(each.token, token)), None)

    def past_prices(self) -> list[float]:
        """Under the design in force: a few rounds of the model alone, then the class's own."""
        if self.design not in self._warm_up:
            prices: list[float] = []
            for _ in range(_WARM_UP_ROUNDS):
                model = build_market(self.design, [plant_for(seat) for seat in range(10)], prices, self.seed, 0)
                model.step()
                prices.append(model.operator.cutoff_price)
            self._warm_up[self.design] = prices
        return self._warm_up[self.design] + [each.price for each in self.rounds if each.design == self.design]

    def market(self) -> MarketModel:
        plants = [player.plant for player in self.players.values()]
        return build_market(self.design, plants, self.past_prices(), self.seed, self.round)

    def join(self, nickname: str) -> Player:
        name = " ".join(tidy(nickname).split())
        if not any(unicodedata.category(letter)[0] in "LNSP" or ord(letter) in _EMOJI for letter in name):
            raise InputError("Please type a nickname.")
        if len(name) > LONGEST_NAME or not all(map(_is_ordinary, name)):
            raise InputError(f"A nickname has at most {LONGEST_NAME} ordinary characters.")
        if self.phase == "over":
            raise InputError("This game is over.")
        if len(self.players) >= self.seats or self._joined >= _MOST_JOINS:
            raise InputError(f"The game is full: all {self.seats} seats are taken. Team up with a neighbour.")
        if any(name.casefold() == player.name.casefold() for player in self.players.values()):
            raise InputError("That nickname is taken. If it is yours, go back to the browser in which you joined.")
        self._commit(action="join", name=name, token=secrets.token_urlsafe(16))
        return self.players[self._joined - 1]

    def bid(self, player: Player, round_number: object, price: object, quantity: object) -> None:
        if self.phase != "open" or round_number != self.round:
            raise InputError("Too late: that round is closed." if self.rounds else "The first round is not open yet.")
        if player.seat in self.bids:
            raise InputError("You have already bid in this round, and your first bid stands.")
        bid = _checked_bid(player, price, quantity)
        self._commit(action="bid", seat=player.seat, price=bid[0], quantity=bid[1])

    def play_alone(self, price: object, quantity: object) -> None:
        """A whole round of a game with one player. A refused bid leaves the game between rounds."""
        (player,) = self.players.values()
        _checked_bid(player, price, quantity)
        self.open_round(self.round)
        self.bid(player, self.round, price, quantity)
        self.close_round(self.round)

    def open_round(self, round_number: object) -> None:
        if self.phase == "open" or round_number != self.round:
            raise InputError("That round has already been opened.")
        if not self.players:
            raise InputError("Nobody has joined yet.")
        if self.round > MOST_ROUNDS:
            raise InputError(f"A game has at most {MOST_ROUNDS} rounds.")
        self._commit(action="open")

    def close_round(self, round_number: object) -> None:
        if self.phase != "open" or round_number != self.round:
            raise InputError("That round is already closed.")
        self._commit(action="close")

    def change_design(self, design: str) -> None:
        self._between_rounds("change the rules")
        self._commit(action="design", design=get_design(design).code)

    def remove(self, seat: object) -> None:
        if not isinstance(seat, int) or seat not in self.players:
            raise InputError("That player has already left.")
        self._commit(action="remove", seat=seat)

    def end(self) -> None:
        self._between_rounds("end the game")
        self._commit(action="end")

    def apply(self, event: Event) -> None:
        self.actions += 1
        match event["action"]:
            case "join":
                self.players[self._joined] = Player(self._joined, event["name"], event["token"])
                self._joined += 1
            case "bid":
                self.bids[event["seat"]] = (event["price"], event["quantity"])
            case "open":
                self.phase = "open"
            case "close":
                self._clear_market()
            case "design":
                self.design = event["design"]
            case "remove":
                del self.players[event["seat"]]
                self.bids.pop(event["seat"], None)
            case "end":
                self.phase = "over"
            case action:
                raise ValueError(f"unknown action {action!r}")

    def _commit(self, **event: Any) -> None:
        self.save(event)
        self.apply(event)

    def _between_rounds(self, wish: str) -> None:
        if self.phase == "open":
            raise InputError(f"Close the round before you {wish}.")

    def _clear_market(self) -> None:
        players = list(self.players.values())
        bids = [self.bids.get(player.seat, (player.plant.cost, PLANT_SIZE)) for player in players]
        self.last_auction = auction = hold_auction(self.market(), bids)
        results = dict(zip(players, auction.results, strict=True))
        silent = {player for player in players if player.seat not in self.bids}
        price = auction.model.operator.cutoff_price
        self.rounds.append(PlayedRound(self.round, self.design, price, auction.model_price, results, silent))
        self.phase, self.bids = "waiting", {}


def _is_ordinary(letter: str) -> bool:
    """Python calls some unprintable: emoji that are newer than itself, the joiners of Persian, the tags of flags."""
    return letter.isprintable() or letter in "\u200c\u200d" or ord(letter) in _EMOJI or ord(letter) in _FLAG_TAGS


def same_secret(secret: str, guess: str) -> bool:
    return secrets.compare_digest(secret.encode(), guess.encode(errors="replace"))


def _checked_bid(player: Player, price: object, quantity: object) -> Bid:
    return _amount("price", price, HIGHEST_PRICE, "€/MWh"), _amount("quantity", quantity, player.plant.high, "MW")


def _amount(name: str, typed: object, highest: float, unit: str) -> float:
    text = tidy("" if typed is None else str(typed))
    if not text:
        raise InputError(f"Please type a {name}.")
    try:
        # No bid reaches a thousand, so a lone comma or point is always the decimal mark.
        value, typed_unit = parse_number(text, "," if "," in text else ".")
    except ValueError:
        typed_unit = "?"
    if typed_unit not in ("", unit, unit.lower(), unit[0]):
        raise InputError(f"The {name} must be a number, such as 45 or 62,5.")
    if not 0 <= value <= highest:
        raise InputError(f"The {name} must be between 0 and {highest:g} {unit}.")
    return abs(value)
