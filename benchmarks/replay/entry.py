"""`simulate`: a replay of methods that are named as in a study, and its folder."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from ceem_mc.benchmarks.study import check_names, methods_from
from ceem_mc.ground.errors import InputError, check_type, checked_count
from ceem_mc.ground.files import PathLike, saving
from ceem_mc.problem import Instance
from ceem_mc.problem.instance import check_instance
from ceem_mc.problem.units import Amount
from ceem_mc.replay.defaults import for_many_rounds
from ceem_mc.replay.record import Replay
from ceem_mc.replay.scenario import OnRound, Scenario
from ceem_mc.solving.naming.choice import Choice
from ceem_mc.solving.naming.methods import check_size
from ceem_mc.solving.naming.syntax import split_names

Methods = str | Callable[..., Any] | Sequence[Any] | Mapping[str, Any]


def simulate(
    instance: Instance,
    methods: Methods = "auto",
    *,
    period: Amount | None = None,
    rounds: int | None = None,
    speed: Amount | None = None,
    power: Amount | None = None,
    service: Amount | None = None,
    horizon: Amount | None = None,
    objective: str | None = None,
    revival: bool = True,
    rate: Amount | None = None,
    e_max: float | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    out: PathLike | None = None,
    on_round: OnRound | None = None,
) -> Replay:
    """Replay rounds of charging under each method, while the sensors drain.

    The timing and the objective are the instance's unless given. Ctrl-C ends the replay early, and
    it then says `interrupted`.

    Args:
        instance: The network at the start.
        methods: A name or a function, a list of them, or a mapping from labels to them.
        period: Seconds from one round to the next.
        rounds: How many to replay.
        speed: Distance a second, unless a charger has its own or there are durations.
        power: The energy that a charger spends in a second of charging, unless it has its own.
        service: Seconds at a sensor before its charging begins.
        horizon: Each round is planned so that the sensors live for so many seconds.
        objective: What each round is planned for.
        revival: Without it, the dead stay dead.
        rate: The energy that each sensor uses in a second, in place of its own.
        e_max: What each charger can spend, unless it has its own. It is needed if the instance has
            the default of `read`.
        time_limit: Seconds for each plan.
        seed: For the methods.
        out: A new or empty folder, or a replay's, for the report and the CSV files.
        on_round: It gets a method's name and each of its rounds.
    """
    timing = {"period": period, "speed": speed, "power": power, "service": service}
    aims = {"horizon": horizon, "objective": objective, "revival": revival}
    settings = {**timing, **aims, "rounds": rounds, "rate": rate}
    check_instance(instance)
    instance.units.check(settings)
    scenario = Scenario.checked(instance, settings)
    scenario = replace(scenario, instance=for_many_rounds(scenario.instance, e_max))
    if on_round is not None and not callable(on_round):
        raise InputError(f"on_round must be a function of a name and a round, not {on_round!r:.60}")
    choices, seed = _choices(methods, instance), checked_count("seed", seed, least=0)
    if out is None:
        return scenario.play(choices, time_limit, seed, on_round)
    from ceem_mc.benchmarks.replay.report import prepare_folder, write_folder

    folder = prepare_folder(out)
    replay = scenario.play(choices, time_limit, seed, on_round)
    if replay.methods:
        with saving(replay):
            write_folder(replay, folder)
    return replay


def _choices(methods: Methods, instance: Instance) -> list[Choice]:
    listed: Any = [methods] if callable(methods) else methods
    check_type(
        "methods", listed, str | list | tuple | Mapping, "names, or a list of names and functions"
    )
    choices = methods_from(split_names(listed) if isinstance(listed, str) else listed, {})
    check_names("method", [choice.name for choice in choices])
    for choice in choices:
        check_size(choice.method, instance)
        # A missing program is refused before any other method has run.
        choice.files()
    return choices
