"""Rings: groups whose coordination chance explains badly. docs/rings.md gives the method.

`search.find_candidates` finds the groups, `ranking.rank_groups` orders them, and `reasons` words
them. All evidence is in nats, that is, −ln of a chance. Imports go one way:
ranking, reasons → search → scoring, grouping → lockstep, sharing → clocks → visits → habits.
"""
