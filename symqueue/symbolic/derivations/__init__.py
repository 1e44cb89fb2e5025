"""The worked solution of a queue, and the derivation of one entry of its matrix.

solution                        follows the model's argument, through these:
setting, measures               the opening and the end that all share
birth_death, poisson_batches    Poisson arrivals
finite                          finite room
geometric, batch_tail           unlimited room, where the departure rate levels off
boundary, tail_sums             the states below that tail, and the sums over it that they need
abandonment                     GI/M/c+M
working, values                 the text so far, and the numbers that are put into it
entry, entry_for_any_rates      one entry and the theorem, with the steps in `integration`
"""
