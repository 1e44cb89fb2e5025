"""The public names that need SymPy. `symqueue` loads them on first use."""

from symqueue.model.arrival_law import ArrivalLaw as ArrivalLaw
from symqueue.model.arrivals import Deterministic as Deterministic
from symqueue.model.arrivals import Erlang as Erlang
from symqueue.model.arrivals import Exponential as Exponential
from symqueue.model.arrivals import General as General
from symqueue.model.batches import Fixed as Fixed
from symqueue.model.batches import GeneralBatch as GeneralBatch
from symqueue.model.batches import Geometric as Geometric
from symqueue.model.batches import Pmf as Pmf
from symqueue.model.batches import Poisson as Poisson
from symqueue.model.phase_type import HyperExponential as HyperExponential
from symqueue.model.phase_type import PhaseType as PhaseType
from symqueue.model.symbols import Astar as Astar
from symqueue.model.symbols import lam as lam
from symqueue.model.symbols import mu as mu
from symqueue.queue import Queue as Queue
from symqueue.studies.plots import plot as plot
from symqueue.studies.report import report as report
from symqueue.symbolic.statements import Step as Step
from symqueue.views.derivation import Derivation as Derivation
from symqueue.views.derivation import theorem as theorem
from symqueue.views.formulas import Formulas as Formulas
from symqueue.views.solution import Solution as Solution
