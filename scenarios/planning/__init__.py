"""Power analysis for food webs: how much counting it will take to see the links.

`simulated` and `pilot` supply worlds whose links are known, `surveys` counts them by each design
and runs discovery, and `result` sums that up. Start with `planner`.
"""
