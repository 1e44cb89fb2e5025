"""The distributions and the measures, each worked out to a single expression.

expressions   the front, which works each out when it is first read
finite        finite room
geometric     unlimited room with a geometric tail: Takács's formula, and speeds that vary
batches       the same with batches, in terms of roots
series        abandonment and infinitely many servers: Erlang A, and binomial moments
common        the results' container, and the limits on their size
"""
