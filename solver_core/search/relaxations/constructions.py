"""The constructions that each kind of objective gets, the likeliest first. They import SciPy."""

from solver_core.search.relaxations.blocks.starts import block_starts
from solver_core.search.relaxations.geometric.starts import geometric_starts
from solver_core.search.relaxations.level_starts import level_starts
from solver_core.search.relaxations.matching.starts import matching_starts

FOR_SUMS = (block_starts, geometric_starts, matching_starts)
FOR_BOTTLENECKS = (level_starts, geometric_starts)
