"""Each numerical algorithm, once, for any kind of number and any departure rates.

These files run as they stand on decimals, on rational functions and on NumPy arrays of points, and
`symqueue.codegen` translates them to C and JavaScript. So, apart from `arithmetic` and `decimals`,
they keep to a small part of Python:

- Functions, named tuples, and classes that declare their fields. An evaluator has one law and one
  kind of chain, so a base class stands for one subclass, and no call is looked up at run time.
- The types int, bool, Real, Mask, Vector and Indices; `if`, `while`, and `for` over a `range`.
- Constants are whole numbers, which mix with every kind. Numbers are never changed by `+=`.
- A comparison of numbers can differ from point to point, so it steers only through `where`,
  `any_of` and `all_of`.

The targets in Python copy them into one module. So top-level names must differ across them all, a
class has one base, and no code reaches its own attributes by `getattr`.

Throughout, c is the number of servers, N the capacity, T an inter-arrival time and X a batch's
size. A*(s) = E[exp(-s T)]. A level is a number of customers present, and r(n) is the departure rate
at level n. pi(n) is the probability that a batch finds n, and p(n) the time-average probability.
D(m, j) is the probability that m customers just after an arrival are j just before the next, and
theta the rate at which each customer who waits abandons. Other letters are defined where they are
used, and hold only in that file.

El-Taha and Michaud's paper is An Efficient Method to Compute the Stationary Probabilities of the
GI^X/M/c/N Model.
"""
