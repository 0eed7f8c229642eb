"""Branch-cut-and-price over routes. docs/methods.md outlines it.

`tree` splits the plans into regions. In each, `master` proposes duals, `pricing` finds the routes
that are cheapest under them, and `cuts` tightens the master. Any `duals` then give a bound.
"""
