"""The paper counts an eight's knot once, where a closed walk crosses it twice."""

import math

from ceem_mc.problem import Instance, Plan
from ceem_mc.problem.travel import leg_measure


def knot_energy(instance: Instance, plan: Plan) -> float:
    """What one crossing of each knot costs."""
    knots = [knot for route in plan.routes if (knot := route.knot)]
    if instance.rules.travel == "star" or not knots:
        return 0.0
    at, measure = {sensor.id: sensor for sensor in instance.sensors}, leg_measure(instance)
    lengths = (measure(at[one], at[other]) for one, other in knots)
    return instance.beta * sum(length for length in lengths if length < math.inf)
