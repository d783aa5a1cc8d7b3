"""The tuning numbers of `auto` for the GQAP and the QSAP."""

# From this many facilities on, and up to this share of pairs with a flow, the multilevel search
# does better than the tabu search.
MULTILEVEL_FACILITIES = 400
MULTILEVEL_DENSITY = 0.1
# From this many locations on, the tabu search's tables of their pairs take too long to fill.
MULTILEVEL_LOCATIONS = 2000

# Good solutions lie in clusters of locations far apart, so starts are many, and keep a large share
# of the time beside the intensifiers.
STARTS = 32
START_SHARE = 0.3

# The price of overload rises while its location is overfull. It eases while only others are, and
# falls faster when none is, so that the search keeps crossing the edge of what fits.
PRICE_RISE = 1.15
PRICE_EASE = 0.995
PRICE_FALL = 0.9
# Limits on a price, as multiples of the usual one, so that it can recover and cannot overflow.
LEAST_PRICE = 1e-4
MOST_PRICE = 1e15

# A run ends after this many steps with no gain, plus some for each facility. Capacities need more,
# as many steps then lie among overfull solutions.
RUN_PATIENCE = 20
RUN_PATIENCE_PER_FACILITY = 1
RUN_PATIENCE_PER_FACILITY_WITH_CAPACITIES = 5
# A run has this many times its patience to meet a first feasible solution, which may be far off.
FEASIBILITY_PATIENCE = 4

# A tenure is the least one plus a random number below a spread. Each run draws its own spread, from
# a range that grows with the facilities, since no one tenure suits every instance.
LEAST_TENURE = 2
LEAST_TENURE_SPREAD = 3
FACILITIES_PER_TENURE_STEP = 6

# Runs with no gain that end a chain. Few are spent on a poor chain, and many on a promising one,
# whose cost is nearer to the start's best than this share of the way to that of a usual first run.
CHAIN_PATIENCE = 3
CHAIN_PATIENCE_IF_PROMISING = 30
PROMISING_SHARE = 0.15

# Most chains begin with all facilities at one location, from which any cluster can be reached.
ONE_LOCATION_CHANCE = 0.7
# Some perturbations exchange the contents of two locations, which single moves seldom achieve.
EXCHANGE_CHANCE = 0.2
# The others move a random share of the facilities, small enough to keep part of the solution, and
# mostly to occupied locations, which keeps the cluster together.
MOST_MOVED_SHARE = 0.7
OCCUPIED_CHANCE = 0.7

# An intensifier returns to the best solution after this many cycles, lest it become one more start.
CYCLES_AWAY = 150
# One of its steps is this much work, where a cycle counts as n²m. Small problems so spend little
# time in Python, and the cap on cycles lets them still hear of a new best soon.
INTENSIFIER_WORK = 200_000
MOST_INTENSIFIER_CYCLES = 20
