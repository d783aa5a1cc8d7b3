"""`exact` for the QAP: `auto` finds a good solution, and branch and bound goes on from it."""

from solver_core.families.qap.auto.search import QapAuto
from solver_core.families.qap.exact.proof import QapProof
from solver_core.families.qap.problem import Qap
from solver_core.model.errors import InputError
from solver_core.search.contract import Proof, Search

_MOST_LOCATIONS = 150  # a thread's path takes memory in the cube of this


class QapExact(QapAuto):
    """`auto` until its starts agree, then branch and bound until the best is proved optimal."""

    is_exact = True

    @classmethod
    def for_problem(cls, problem: Qap) -> type[Search]:
        if (count := problem.sides[0].choices) > _MOST_LOCATIONS:
            fault = f"exact takes at most {_MOST_LOCATIONS} locations, not {count:,}"
            raise InputError(f"{fault}; use auto", "algorithm")
        return cls

    @classmethod
    def memory(cls, problem: Qap, threads: int) -> int:
        return super().memory(problem, threads) + QapProof.memory(problem, threads)

    @classmethod
    def proof(cls, problem: Qap) -> Proof:
        return QapProof(problem)
