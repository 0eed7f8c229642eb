"""Questions that take several solves: what a parameter is worth, and what two objectives trade."""

import itertools
import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import Any

from ceem_mc.ground.errors import InputError, check_choice, checked_count
from ceem_mc.ground.files import PathLike, check_writable, saving
from ceem_mc.ground.lazy import imported
from ceem_mc.plots import check_picture
from ceem_mc.problem import Instance, Result, Timing
from ceem_mc.problem.added.statement import amended, no_worse_than
from ceem_mc.problem.instance import MAX_CHARGERS, check_instance
from ceem_mc.problem.objective import OBJECTIVES, OBJECTIVES_OF, ObjectiveName
from ceem_mc.problem.result import value_in
from ceem_mc.problem.timing import TIMING_KEYS
from ceem_mc.solving.entry import solve
from ceem_mc.solving.user_code.constraints import constrained

_OF_THE_INSTANCE = ("e_max", "e_low", "e_dead", "alpha", "beta", "theta")
_OF_EACH_CHARGER = ("range", "launch")
PARAMETERS = ("chargers", *_OF_THE_INSTANCE, *_OF_EACH_CHARGER, *TIMING_KEYS)
MOST_POINTS = 1_000
# As a share. A limit is eased by this, so that the plan which it was taken from keeps it.
_TIE = 1e-9


def sweep(
    instance: Instance,
    *,
    method: str | Callable[..., Any] = "auto",
    time_limit: float | None = None,
    seed: int = 0,
    constraints: Callable[[Any], object] | str | None = None,
    plot: PathLike | None = None,
    **values: Iterable[Any],
) -> list[Result]:
    """Solve an instance for each value of one parameter. Ctrl-C returns those so far.

    Args:
        instance: The problem.
        method: As for `solve`.
        time_limit: Seconds for each value.
        seed: For all that is random.
        constraints: As for `solve`.
        plot: A .png, .pdf or .svg file, for the values and their bounds.
        **values: The parameter and its values, as in e_max=[100, 150]. A number of `chargers` takes
            the first so many, or copies them in turn.
    """
    check_instance(instance)
    if len(values) != 1:
        raise InputError("a sweep varies one parameter, as in e_max=[100, 150, 200]")
    ((name, given),) = values.items()
    check_choice("the parameter", name, PARAMETERS)
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise InputError(f"{name} must be a list of values, not {given!r:.60}")
    points = list(itertools.islice(given, MOST_POINTS + 1))
    checked_count(f"the number of values of {name}", len(points), most=MOST_POINTS)
    variants, results = [_with(instance, name, value) for value in points], list[Result]()
    _check_plot(plot)
    for value, variant in zip(points, variants, strict=True):
        result = solve(variant, method, time_limit, seed, constraints=constraints)
        results.append(result.replace(options={**result.options, name: value}))
        if result.interrupted:
            break
    with saving(results):
        if plot is not None:
            imported("ceem_mc.plots.questions").plot_sweep(instance, name, results, plot)
    return results


def _with(instance: Instance, name: str, value: Any) -> Instance:
    if name == "chargers":
        return _with_fleet(instance, checked_count("chargers", value, most=MAX_CHARGERS))
    if name in _OF_EACH_CHARGER:
        return instance.replace(chargers=[replace(c, **{name: value}) for c in instance.chargers])
    if all(name in charger.own for charger in instance.chargers):
        raise InputError(f"{name} would change nothing, as each charger has its own")
    if name in _OF_THE_INSTANCE:
        return instance.replace(**{name: value})
    return instance.with_timing(**{name: value})


def _with_fleet(instance: Instance, count: int) -> Instance:
    """A copy has its original's place and keys, and its row in each matrix."""
    own, sensors = instance.chargers, len(instance.sensors)
    turns = [divmod(number, len(own)) for number in range(count)]
    fleet = [replace(own[j], id=f"{own[j].id}#{turn + 1}") if turn else own[j] for turn, j in turns]
    sites = [*range(sensors), *(sensors + j for _, j in turns)]
    tables = {
        name: [[row[site] for site in sites] for row in map(table.__getitem__, sites)]
        for name in ("distances", "durations")
        if (table := getattr(instance, name))
    }
    return instance.replace(chargers=fleet, **tables)


def _check_plot(path: PathLike | None) -> None:
    if path is not None:
        check_picture(path)
        check_writable(path)


def front(
    instance: Instance,
    first: ObjectiveName,
    second: ObjectiveName,
    *,
    points: int = 10,
    time_limit: float | None = None,
    seed: int = 0,
    constraints: Callable[[Any], object] | str | None = None,
    plot: PathLike | None = None,
) -> list[Result]:
    """The plans that no other beats in both of two objectives, from the best in the first.

    A point that is proven is "optimal". If there is no plan, the one result says why.

    Args:
        instance: The problem.
        first: An objective.
        second: Another.
        points: How many limits on the first are tried. Every number of deaths is.
        time_limit: Seconds for each solve: 30 unless given.
        seed: For all that is random.
        constraints: As for `solve`.
        plot: A .png, .pdf or .svg file, for the front.
    """
    check_instance(instance)
    for name in (first, second):
        check_choice("an objective of a front", name, OBJECTIVES_OF["round"])
    if first == second or instance.is_continuous:
        raise InputError("a front is between two different objectives of one round")
    checked_count("points", points, least=2, most=MOST_POINTS)
    _check_plot(plot)
    limited, aim = (second, first) if second == "deaths" else (first, second)
    if "makespan" in (first, second) and not instance.timing:
        instance = instance.replace(timing=Timing())
    base = constrained(instance.replace(objective=limited), constraints)
    if base.additions and base.additions.objective:
        raise InputError("a front has its two objectives, so the constraints may not add one")
    results = _trade_offs(base, aim, points, partial(solve, time_limit=time_limit, seed=seed))
    if results[0].feasible:
        results.sort(key=lambda each: -OBJECTIVES[first].sense * value_in(each, first))
    with saving(results):
        if plot is not None:
            imported("ceem_mc.plots.questions").plot_front(instance, first, second, results, plot)
    return results


def _trade_offs(
    base: Instance, aim: ObjectiveName, points: int, run: Callable[..., Result]
) -> list[Result]:
    """The best in the aim, under ever tighter limits on the instance's objective."""
    limited, by = base.objective, OBJECTIVES[base.objective]
    extreme = run(base)
    if extreme.value is None or extreme.interrupted:
        return [extreme]
    # Under any other objective a death would break a rule.
    free = (
        amended(base, objective=OBJECTIVES[aim])
        if limited == "deaths"
        else base.replace(objective=aim)
    )
    found = [run(free, start=extreme)]
    if found[0].value is None:
        return [found[0]]
    step = (
        1
        if limited == "deaths"
        else by.lead(extreme.value, value_in(found[0], limited)) / (points - 1)
    )
    while (
        by.beats(extreme.value, last := value_in(found[-1], limited)) and not found[-1].interrupted
    ):
        # A plan may do better than its limit, and so stand for the next ones too.
        left = math.ceil(by.lead(extreme.value, last) / step - 1e-4) - 1
        limit = extreme.value - by.sense * (
            left * step + _TIE * abs(extreme.value) * (limited != "deaths")
        )
        result = run(amended(free, no_worse_than(limited, limit, base)), start=extreme)
        if result.value is None:
            break
        found.append(result)
        if not left:
            break
    return _undominated(found, extreme)


def _undominated(found: list[Result], extreme: Result) -> list[Result]:
    """Each is better in the limited objective than the one before. It is proven if it is optimal,
    and all that does better there is certain to be worse in the aim.
    """
    aim, kept = OBJECTIVES[found[0].objective], list[Result]()
    reached = not OBJECTIVES[extreme.objective].beats(
        extreme.value or 0.0, value_in(found[-1], extreme.objective)
    )
    is_settled, bound = extreme.status == "optimal" and reached, None
    for result in reversed(found):
        value = value_in(result, aim.name)
        if not kept or aim.beats(value, value_in(kept[-1], aim.name)):
            is_proven = is_settled if not kept else bound is not None and aim.beats(value, bound)
            kept.append(result if is_proven else result.replace(status="feasible"))
        bound = result.value_bound
    return kept
