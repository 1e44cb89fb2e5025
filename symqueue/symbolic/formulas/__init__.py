"""The solution as `formulas` prints it: a short chain of definitions.

general              what holds for every model: level crossing and Little's law
birth_death, erlang  Poisson arrivals: for any rates, and Erlang's B, C and A formulas
product_form         Poisson arrivals that balk, or that come from a finite source
finite               the cut equations, and state reduction for batches
geometric, takacs    unlimited room: the geometric tail, and Takács's formulas
abandonment_series   GI/M/c+M
batches              unlimited room: the tail in terms of roots
chain                joins these as each argument needs them
waiting, chosen      the law of the wait, and the measures that are printed only when asked for
loads                the offered load, and the condition for stability
written_out          a small model's probabilities, one by one
printed              picks one of those forms, and keeps the steps that a reader asked for
"""
