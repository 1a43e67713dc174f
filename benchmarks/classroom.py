"""40 players bid at once, and then poll as their pages do until they see the result."""

import csv
import json
import random
import time
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

from .tools import server, show

PLAYERS, ROUNDS, POLL_SECONDS = 40, 10, 0.5


class Visitor:
    def __init__(self) -> None:
        self._opener = urllib.request.build_opener(
            urllib.request.ProxyHandler({}), urllib.request.HTTPCookieProcessor()
        )

    def __call__(self, url: str, **body: object) -> str:
        request = urllib.request.Request(url, json.dumps(body).encode() if body else None)
        request.add_header("Content-Type", "application/json")
        with self._opener.open(request, timeout=10) as answer:
            return answer.read().decode("utf-8-sig")


def measure() -> None:
    with server("--classroom") as (teacher_link, join_link), ThreadPoolExecutor(PLAYERS) as pool:
        base, teacher = join_link.partition("/join")[0], Visitor()
        teacher(teacher_link)
        visitors = [Visitor() for _ in range(PLAYERS)]
        seats = [base + json.loads(visit(join_link, nickname=f"p{i}"))["go"] for i, visit in enumerate(visitors)]
        ready, all_bid = Barrier(PLAYERS, timeout=30), Barrier(PLAYERS + 1, timeout=30)

        def play(seat: int, number: int) -> float:
            ready.wait()
            visitors[seat](f"{seats[seat]}/bid", round=number, price=20 + seat, quantity=100)
            all_bid.wait()
            time.sleep(random.uniform(0, POLL_SECONDS))  # pages do not poll in step
            for _ in range(60):
                if f"Round {number}:" in json.loads(visitors[seat](f"{seats[seat]}/state"))["pieces"]["result"]:
                    break
                time.sleep(POLL_SECONDS)
            return time.perf_counter()

        waits = []
        for number in range(1, ROUNDS + 1):
            teacher(f"{base}/teacher/action", action="open", round=number)
            seen = pool.map(play, range(PLAYERS), [number] * PLAYERS)
            all_bid.wait()
            closed = time.perf_counter()
            teacher(f"{base}/teacher/action", action="close", round=number)
            waits.append(max(seen) - closed)
        rows = csv.DictReader(teacher(f"{base}/teacher/game.csv").splitlines())
        kept = sum(float(row["bid_price"]) == 20 + int(row["seat"]) and row["default_bid"] == "False" for row in rows)
    show(f"bids lost, of {PLAYERS * ROUNDS}", PLAYERS * ROUNDS - kept, "", at_most=0)
    show("longest wait from the close to a result", max(waits), "s", at_most=2)
