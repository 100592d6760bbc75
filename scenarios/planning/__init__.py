"""Power analysis for food webs: how much counting it will take to see the links.

`simulated` and `pilot` supply worlds whose links are known, `designs` says how to survey them,
`trials` runs discovery on each survey, and `result` sums that up. Start with `api`.
"""
