"""What is to be replayed: checked once, then played under each method in turn."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

from ceem_mc.ground.errors import InputError, checked_count, checked_number
from ceem_mc.problem import Instance, Result
from ceem_mc.problem.instance import check_instance
from ceem_mc.replay.record import Replay, Round
from ceem_mc.replay.rounds import Network, Pace
from ceem_mc.solving import solve
from ceem_mc.solving.choice import Choice

MOST_ROUNDS = 100_000
_NEEDED = {
    "period": "the seconds from one round's start to the next",
    "rounds": "how many to replay",
    "speed": "the distance that a charger travels in a second",
    "power": "the energy that it spends in a second of charging",
}
OnRound = Callable[[str, Round], object]


@dataclass(frozen=True)
class Scenario:
    """Every sensor has a rate. `time_limit` is for each plan, and the seed rises each round."""

    instance: Instance
    pace: Pace
    rounds: int
    time_limit: float | None
    seed: int

    @classmethod
    def checked(
        cls,
        instance: Instance,
        *,
        period: float | None,
        rounds: int | None,
        speed: float | None,
        power: float | None,
        rate: float | None,
        time_limit: float | None,
        seed: int,
    ) -> "Scenario":
        check_instance(instance)
        given = {"period": period, "rounds": rounds, "speed": speed, "power": power}
        if missing := [f"--{name} ({_NEEDED[name]})" for name in given if given[name] is None]:
            raise InputError(f"a replay needs {', '.join(missing)}")
        if instance.rules.travel == "star":
            raise InputError(
                "star travel has no path to fly, so it cannot be replayed; use --travel tour"
            )
        pace = Pace(
            *(checked_number(f"--{n}", given[n], above=0) for n in ("period", "speed", "power"))
        )
        count = checked_count("--rounds", rounds, most=MOST_ROUNDS)
        seed = checked_count("seed", seed, least=0)
        return cls(_with_rates(instance, rate), pace, count, time_limit, seed)

    def play(self, choices: Sequence[Choice], on_round: OnRound | None = None) -> Replay:
        networks = {choice.name: Network(self.instance, self.pace) for choice in choices}
        interrupted = False
        try:
            for choice in choices:
                network = networks[choice.name]
                for number in range(self.rounds):
                    network.play_round(partial(_plan, choice, self.time_limit, self.seed + number))
                    if on_round:
                        on_round(choice.name, network.rounds[-1])
        except KeyboardInterrupt:
            interrupted = True
        lives = {name: network.life for name, network in networks.items() if network.rounds}
        settings = {"rounds": self.rounds, "time_limit": self.time_limit, "seed": self.seed}
        return Replay(self.instance, vars(self.pace) | settings, lives, interrupted)


def _plan(choice: Choice, time_limit: float | None, seed: int, instance: Instance) -> Result:
    result = solve(instance, choice, time_limit, seed)
    if result.interrupted:
        raise KeyboardInterrupt
    return result


def _with_rates(instance: Instance, rate: float | None) -> Instance:
    if rate is not None:
        rate = checked_number("--rate", rate, least=0)
        return instance.replace(sensors=[replace(s, rate=rate) for s in instance.sensors])
    if lacking := [sensor.id for sensor in instance.sensors if sensor.rate is None]:
        who = (
            "the sensors have"
            if len(lacking) == len(instance.sensors)
            else f"sensor {lacking[0]} has"
        )
        raise InputError(
            f"{who} no rate; give --rate, the energy that each uses in a second, or import a "
            "file's own with --keep-rates (in Python, read(path, keep_rates=True))"
        )
    return instance
