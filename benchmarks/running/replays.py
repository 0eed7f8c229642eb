"""A run of a study over rounds: one method's replay of one network, and what is kept of it."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from ceem_mc.benchmarks.contents import Planned
from ceem_mc.benchmarks.running.facts import repair_facts
from ceem_mc.problem import Instance, Result
from ceem_mc.replay.record import Death, Life
from ceem_mc.replay.rounds import Network
from ceem_mc.replay.scenario import Scenario

Facts = dict[str, Any]
# It gets the instance of a round, and the round's number from 0.
RoundPlanner = Callable[[Instance, int], Result]


def replayed(
    instance: Instance, settings: Mapping[str, Any], planner: RoundPlanner
) -> tuple[Facts, Facts]:
    """The row's facts, and a document with every answer, from which it can be replayed again."""
    scenario, answers = Scenario.checked(instance, settings), list[Result]()
    network = Network(scenario.instance, scenario.pace)

    def ask(now: Instance) -> Result:
        answers.append(planner(now, len(network.rounds)))
        return answers[-1]

    for _ in range(scenario.rounds):
        network.play_round(ask)
    kept = (answer.replace(history=(), versions={}).to_dict() for answer in answers)
    return _facts(network.life, answers), {"replay": network.life.to_dict(), "answers": list(kept)}


def over_one_span(
    planned: Iterable[Planned], facts: Mapping[str, Facts], document: Callable[[str], Facts]
) -> dict[str, Facts]:
    """The facts, with each replay's deaths counted until its network's shortest replay ends."""
    replays = [each for each in planned if "replayed_seconds" in facts.get(each.key, ())]
    spans: dict[str, float] = {}
    for each in replays:
        seconds = float(facts[each.key]["replayed_seconds"])
        spans[each.case.name] = min(seconds, spans.get(each.case.name, seconds))
    cut = dict(facts)
    for each in replays:
        if facts[each.key]["replayed_seconds"] > (span := spans[each.case.name]):
            deaths = tuple(Death(**death) for death in document(each.key)["replay"]["deaths"])
            cut[each.key] = facts[each.key] | _death_facts(Life((), deaths, (), span).until(span))
    return cut


def _death_facts(life: Life) -> Facts:
    measures = ("dead_seconds", "sensors_died", "first_death")
    return {name: getattr(life, name) for name in measures} | {"replayed_seconds": life.seconds}


def _facts(life: Life, answers: list[Result]) -> Facts:
    failed = next((answer for answer in answers if answer.failure), None)
    return {
        "status": "replayed",
        "efficiency": life.efficiency,
        **_death_facts(life),
        "rounds_flown": sum(each.flown for each in life.rounds),
        "rounds_eased": sum(each.flown and each.asked != "all rules" for each in life.rounds),
        "charging_energy": sum(each.charging_energy for each in life.rounds),
        "moving_energy": sum(each.moving_energy for each in life.rounds),
        "seconds": sum(answer.seconds for answer in answers),
        "failure": failed and failed.failure,
        "message": failed.message if failed else "",
        "broken": [],
        "bound": None,
        "value": None,
        **repair_facts(answers),
    }
