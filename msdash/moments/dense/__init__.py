"""S of a system whose matrices are small enough to be held in full.

`operator.py` and `wiener_chaos.py` are the two forms of the moment operator. `basis.py` finds their
coordinates, and `blocks.py` reduces the system to irreducible blocks. `bracket.py` proves bounds on
ρ(S) for one block, and `verified.py` joins those into an answer for the system.
"""
