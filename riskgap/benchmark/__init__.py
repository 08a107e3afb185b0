"""The least risky network: a market, a budget and a seed in, networks and bounds out.

`solver.solve` is the entry point, and docs/explanation/search.md says what each strategy does.

    search/strategies/  The ways of searching, behind one interface. Start at `choice.py`.
    search/             Their steps and objectives. Every tuning value is in `tuning.py`.
    exact/              The MILP, the maximum and the pricing bounds. Start at `prover.py`.
    kernels/            The loops that numba compiles. Start at `annealing.py`.

Its words:

    flow      A candidate network, as a dense array in units of the market's volume.
    block     Some lenders and their borrowers, re-solved as one LP.
    stride    One call of the compiled loop: some milliseconds of steps.
    scenario  In the estimates, one bank's default, or those of several small banks at once.
    shape     A flow whose large links are settled.
    child     A shape with a group of lenders grafted from another.
    cut       A threshold under which loans are left out, as a share of the lender's equity.
    rank      A flow's greatest DebtRank at any cut up to 15%.
    work      Steps counted by the loops themselves; a unit is about a second.
"""
