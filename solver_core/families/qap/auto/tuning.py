"""Every tuning number of the QAP's `auto`, with the reason for it.

They steer how quickly good solutions are found. None bears on whether a result is correct.
"""

from typing import NamedTuple

# Agreement

STARTS = 10  # few, since the intensifiers do most of the work and starts only confirm it
# Starts can agree on a value with a wide basin before anyone has found a narrow one. So the best
# must first stand for a time that grows with facilities × locations, as that of a move does.
SETTLE_PLACEMENTS_PER_SECOND = 2500
LONGEST_SETTLE_SECONDS = 10.0  # so that a large, easy problem still ends early
PROOF_MOST_LOCATIONS = 64  # beyond this a quick proof is too rare to repay setting one up

# The choice of method

NOISY_DISORDER = 0.25  # midway between a plane (0) and noise (½): above it there are no regions
# A sparse matrix meets few entries of the other, so it takes less disorder to drown the regions.
SPARSE_NOISY_DISORDER = 0.2
SPARSE_DENSITY = 0.2  # below this share of nonzero entries, even noise has parts to inherit
# An annealing proposal takes time in the number of a facility's partners, and a tabu move in the
# size squared. So annealing pays only on large problems with few partners.
ANNEALING_LEAST_LOCATIONS = 160
ANNEALING_LEAST_FACILITIES = 32
ANNEALING_LOCATIONS_PER_PARTNER = 24
# From so many locations on, annealing from random no longer finds the shape of a graph in seconds,
# and the tables outgrow the processor's cache.
MAPPING_LEAST_LOCATIONS = 1500
# With fewer facilities, swaps find the best order on a line before SciPy is even imported.
LINE_LEAST_FACILITIES = 64

# Epochs

EPOCH_GROWTH = 6  # leaves five sixths of the time limit to the last run
LONGEST_EPOCH_SECONDS = 3600.0  # a time limit may be far more than anyone will wait
SHORTEST_EPOCH_SECONDS = 1e-3  # an epoch that begins at the time limit still needs a length

# Annealing: temperatures

HOTTEST_SHARE = 0.7  # of the cost scale: about where the strongest flows begin to hold
LEAST_COOLING = 10  # the hottest over the coldest, so that a run cools even if flows are alike
SAMPLED_LOCATIONS = 200  # enough rows of distances to estimate their spread

# Annealing: runs

EDGES_PER_TEMPERATURE = 500_000  # a few milliseconds, after which the clock is read again
FIRST_RUN_TEMPERATURES = 20  # a start's first run is short, so that it soon has a solution
RUN_GROWTH = 2  # each run of a start then takes about as long as all before it
FROZEN_PROGRESS = 0.9  # from this point of a run on, costs of different runs can be compared
SHORTEST_ANNEALING_EPOCH_SECONDS = 0.1  # time for some tens of temperatures

# Memetic search: budgets, in tabu moves

# Spare locations make a child slower to set up, so its search is longer: up to this many of them
# count as facilities in the effective size.
COUNTED_SPARE_LOCATIONS = 50
LEAST_BUDGET_PER_FACILITY = 60  # some tens of children, the fewest that make a population
BUDGET_GROWTH = 4  # doubles the depth from each population of a start to its next
# A first guess at the time of a move: a fixed part, and a pass over the table. The clock then
# corrects the budget.
MOVE_OVERHEAD_SECONDS = 3e-7
TABLE_ENTRIES_PER_SECOND = 1e10

# Memetic search: children

LEAST_MOVES = 8  # on a tiny problem, fewer would not get out of a local minimum
LEAST_TENURE = 4  # tenures are drawn down to half of it, and a tenure of one bars only undoing
MOVES_PER_TENURE_DRAW = 16  # a tenure that varies keeps a tabu search from cycling
SMALLEST_REGION_DIVISOR = 8  # an eighth of the locations; less would leave the child a near copy
LEAST_NOVELTY = 3  # a child nearer than this to a parent would fall back to it, and is mutated
MUTATION_SHARE = 0.15  # of the facilities: enough to leave a basin, while most of the parent stays
LEAST_MUTATION = 3  # one descent would undo fewer swaps

# Memetic search: clusters

# A cluster is this many times as unlike its nearest group as its own halves are unlike each other.
# Few patches of a grid are.
CLUSTER_SEPARATION = 2.5
CLUSTER_SIZE_RATIO = 1.25  # clusters that differ more would leave too much of the larger behind
# Clusters nest. Those that a grid has by chance hold each location once at most, on average.
LEAST_CLUSTERS_PER_LOCATION = 1.5
CLUSTER_MUTATION_SHARE = (
    0.3  # of the children: one parent with two clusters exchanged, no crossover
)
CLUSTER_TRIES = 1.5  # for each cluster and child; more would take too much from its tabu search

# Memetic search: the intensifier

STEP_SECONDS = 0.01  # between looks at the clock, and at what others have found
LEAST_STEPS_PER_EPOCH = 20  # so that the population ages smoothly in a short epoch too
PACE_KNOWN_PROGRESS = 0.1  # before this point of an epoch, too few children tell the pace
IMMIGRATION_PROGRESS = 0.75  # any earlier, a good outside solution would take the population over


class MemeticStrategy(NamedTuple):
    """How a memetic search spends its budget on one kind of instance.

    A larger budget buys both more children and longer searches. So the tabu moves for each child
    and facility grow with the depth, which is the square root of the budget for each location.
    """

    base_moves: float
    moves_per_depth: float
    moves_range: tuple[float, float]
    tenure_share: float  # of the facilities
    extra_tenure: int  # moves, when every location is in use
    regional_share: float  # of the children: they inherit a region, not scattered locations
    population_factor: float  # members, over the square root of the number of children
    spacing: float  # the share of entries in which the first members differ at least


# Good solutions of an instance with regions share parts, so many children with short searches pay.
STRUCTURED = MemeticStrategy(
    base_moves=0,
    moves_per_depth=0.025,
    moves_range=(0.6, 4.0),
    tenure_share=0.6,
    extra_tenure=0,
    regional_share=0.5,
    population_factor=0.8,
    spacing=0.8,
)
# Sparse noise has parts to inherit too, but a child needs a longer search to show its worth.
# That leaves few children, which only a small population can converge on.
SPARSE_NOISE = STRUCTURED._replace(
    base_moves=1, moves_per_depth=0.1, moves_range=(1, float("inf")), population_factor=0.4
)
# Dense noise has little to inherit: long tabu searches with short tenures do the work.
DENSE_NOISE = MemeticStrategy(
    base_moves=1,
    moves_per_depth=0.08,
    moves_range=(1, float("inf")),
    tenure_share=0.03,
    extra_tenure=7,  # with a tenure under about 8, a search cycles
    regional_share=0.0,
    population_factor=0.4,
    spacing=0.85,
)
