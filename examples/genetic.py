"""A genetic algorithm: ceem-mc bench study examples/genetic.toml --out out/genetic

A genome is an order of the sensors and of one divider for each charger. The dividers cut it into
a route for each charger, and a last part that is left uncharged.
"""

import random

import ceem_mc


def plan(instance, population=50, generations=100, mutation=0.6):
    sensors, chargers = len(instance.sensors), len(instance.chargers)
    score = ceem_mc.scorer(instance)
    sign = 1 if instance.objective in ("efficiency", "charge") else -1

    def routes(genome):
        parts = [[]]
        for gene in genome:
            if gene < sensors:
                parts[-1].append(gene)
            else:
                parts.append([])
        return parts[:-1]

    def fitness(genome):
        value, shortfall = score(routes(genome))
        return -shortfall, sign * value

    def child(mother, father):
        low, high = sorted(random.sample(range(len(mother) + 1), 2))
        kept = mother[low:high]
        rest = [gene for gene in father if gene not in kept]
        genome = rest[:low] + kept + rest[low:]
        if random.random() < mutation:
            low, high = sorted(random.sample(range(len(genome) + 1), 2))
            genome[low:high] = reversed(genome[low:high])
        return genome

    genes = range(sensors + chargers)
    pool = [random.sample(genes, len(genes)) for _ in range(population)]
    for _ in range(generations):
        pool += [child(*random.sample(pool, 2)) for _ in range(population)]
        pool = sorted(pool, key=fitness, reverse=True)[:population]
        yield routes(pool[0])
