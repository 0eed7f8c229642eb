"""A run of a study over rounds: one method's replay of one network, and what is kept of it."""

from collections.abc import Callable, Mapping
from typing import Any

from ceem_mc.benchmarks.running.facts import repair_facts
from ceem_mc.problem import Instance, Result
from ceem_mc.problem.timing import TIMING_KEYS
from ceem_mc.replay.record import Life
from ceem_mc.replay.rounds import Network
from ceem_mc.replay.scenario import Scenario

STATUS = "replayed"
# It gets the instance of a round, and the round's number from 0.
RoundPlanner = Callable[[Instance, int], Result]


def scenario_of(instance: Instance, settings: Mapping[str, Any]) -> Scenario:
    """`settings` are a study's table `replay`."""
    return Scenario.checked(
        instance,
        timing={key: settings.get(key) for key in TIMING_KEYS},
        objective=None,
        rounds=settings.get("rounds"),
        revival=settings.get("revival", True),
        rate=settings.get("rate"),
        time_limit=None,
        seed=0,
    )


def replayed(
    instance: Instance, settings: Mapping[str, Any], planner: RoundPlanner
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The row's facts, and a document with every answer, from which it can be replayed again."""
    scenario, answers = scenario_of(instance, settings), list[Result]()
    network = Network(scenario.instance, scenario.pace)

    def ask(now: Instance) -> Result:
        answers.append(planner(now, len(network.rounds)))
        return answers[-1]

    for _ in range(scenario.rounds):
        network.play_round(ask)
    kept = (answer.replace(history=(), versions={}).to_dict() for answer in answers)
    return _facts(network.life, answers), {"replay": network.life.to_dict(), "answers": list(kept)}


def _facts(life: Life, answers: list[Result]) -> dict[str, Any]:
    failed = next((answer for answer in answers if answer.failure), None)
    measures = ("efficiency", "dead_seconds", "sensors_died", "first_death")
    return {
        "status": STATUS,
        **{name: getattr(life, name) for name in measures},
        "replayed_seconds": life.seconds,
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
