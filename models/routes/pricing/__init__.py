"""The pricing problem: the cheapest routes of each station under given duals."""
