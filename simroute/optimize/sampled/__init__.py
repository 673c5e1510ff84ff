"""The route with the least CVaR or entropic risk over scenarios.

After Chicoisne, Ordóñez and Espinoza. `search` draws a sample, `edge_elimination` keeps the edges
that can matter, and a method solves what is left: `reweighting`, or one of the paper's on HiGHS.
"""
