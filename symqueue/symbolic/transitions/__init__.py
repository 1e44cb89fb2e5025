"""The entries of the transition matrix, and the equations that define them.

D(m, j) is the probability that m customers just after an arrival are j just before the next.

                    equal servers    any departure rates
    as a sum        theorem          general_theorem, high_levels
    term by term    linear_forms     divided_differences

`entries` mixes D over the batch's size. `definitions` and `departure_rules` have the equations
that are printed under a matrix. For a Markovian arrival process A* is the matrix of `blocks`, and
`phase_entries` writes it out.
"""
