"""`simulate`: check the request, then replay each method in turn."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from ceem_mc.benchmarks.replay.record import Replay, Round
from ceem_mc.benchmarks.replay.rounds import Network, Pace
from ceem_mc.benchmarks.study import check_names, methods_from
from ceem_mc.ground.errors import InputError, check_type, checked_count, checked_number
from ceem_mc.ground.files import PathLike, check_writable, make_folder
from ceem_mc.problem import Instance, Result
from ceem_mc.problem.instance import check_instance
from ceem_mc.solving import solve
from ceem_mc.solving.choice import Choice
from ceem_mc.solving.methods import check_size
from ceem_mc.solving.naming import split_names

MOST_ROUNDS = 100_000
_NEEDED = {
    "period": "the seconds from one round's start to the next",
    "rounds": "how many to replay",
    "speed": "the distance that a charger travels in a second",
    "power": "the energy that it spends in a second of charging",
}
Methods = str | Callable[..., Any] | Sequence[Any] | Mapping[str, Any]


def simulate(
    instance: Instance,
    methods: Methods = "auto",
    *,
    period: float | None = None,
    rounds: int | None = None,
    speed: float | None = None,
    power: float | None = None,
    rate: float | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    out: PathLike | None = None,
    on_round: Callable[[str, Round], object] | None = None,
) -> Replay:
    """Replay rounds of charging under each method, while the sensors drain.

    `rate` replaces every sensor's own. `time_limit` is for each plan. `out` is a folder for the
    report and the CSV files. Ctrl-C ends the replay early, and it then says `interrupted`.
    """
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
    if on_round is not None and not callable(on_round):
        raise InputError(f"on_round must be a function of a name and a round, not {on_round!r:.60}")
    instance, choices = _with_rates(instance, rate), _choices(methods, instance)
    if out is not None:
        check_writable(make_folder(out) / "report.html")
    networks, interrupted = {choice.name: Network(instance, pace) for choice in choices}, False
    try:
        for choice in choices:
            for number in range(count):
                network = networks[choice.name]
                network.play_round(partial(_plan, choice, time_limit, seed + number))
                if on_round:
                    on_round(choice.name, network.rounds[-1])
    except KeyboardInterrupt:
        interrupted = True
    lives = {name: network.life for name, network in networks.items() if network.rounds}
    settings = {**vars(pace), "rounds": count, "time_limit": time_limit, "seed": seed}
    replay = Replay(instance, settings, lives, interrupted)
    if out is not None and lives:
        from ceem_mc.benchmarks.replay.report import write_folder

        write_folder(replay, out)
    return replay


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


def _choices(methods: Methods, instance: Instance) -> list[Choice]:
    listed: Any = [methods] if callable(methods) else methods
    check_type(
        "methods", listed, str | list | tuple | Mapping, "names, or a list of names and functions"
    )
    choices = methods_from(split_names(listed) if isinstance(listed, str) else listed, {})
    check_names("method", [choice.name for choice in choices])
    for choice in choices:
        check_size(choice.method, instance)
    return choices
