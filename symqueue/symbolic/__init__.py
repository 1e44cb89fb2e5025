"""Closed forms: the matrix's entries, the measures, and the steps that lead to them.

    transitions/   the matrix of the chain that is embedded at arrivals
    arguments      which argument solves a model
    formulas/      each argument's result, as a short chain of definitions
    stationary/    the same results, each as one expression
    derivations/   the working that leads to them
    algebra/       exact arithmetic for those stages

`statements` has the equations and sentences that they make, `names` and `glossary` the symbols and
their meanings, and `state_graph` the transition diagram. The model itself says who gets in, by
`model.admission`, and how fast customers leave, by `model.departures`.

There are c servers of rate mu, and room for N. With n present, customers leave at the rate r(n).
An arrival finds n with probability pi(n), and p(n) is the share of time with n present. A* is the
Laplace-Stieltjes transform of an inter-arrival time. Sizes may be `letters`, that is c or N itself.
"""
