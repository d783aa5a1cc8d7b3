"""The tuning numbers of `auto` for the QBAP."""

# Starts are long walks, and the intensifiers need time too, so a few starts are enough.
STARTS = 8

# A cycle ends by making the weights even again, before old conflicts outweigh the present ones.
# Its steps are capped, so that a large problem still comes to fresh weights.
STEPS_PER_FACILITY = 500
MOST_STEPS = 30_000
# After this many cycles with no gain a walk is stuck, and goes on from a random solution.
PATIENCE = 4

# The threshold lies this share below the cost to beat, which passes over many small gains at once.
FIRST_MARGIN = 0.02
# The margin halves when so many steps for each facility have not reached the threshold.
STEPS_PER_FACILITY_AT_A_MARGIN = 2
# A margin this small saves no steps, so it drops to zero, and any gain will do.
LEAST_MARGIN = 0.001

# A cycle draws its first weight from this many powers of two. Light weights soon tell hard pairs
# from easy ones, which suits skewed flows. Heavy ones stay nearly even, which suits uniform flows.
WEIGHT_CHOICES = 4
# A ban weighs as much as this many pairs, so that a walk breaks one only for a clear gain.
BAN_WEIGHT = 4

# The weights already lead away from local optima, so the tenure only has to stop a swap from being
# undone at once. It is the least tenure plus a random number below the spread.
LEAST_TENURE = 2
TENURE_SPREAD = 2
# A step tries the swaps of at most this many facilities, which bounds its cost when many conflict.
MOST_SCANNED = 64

# Objectives are coarse, so starts can agree on a value long before the next is found. With either
# algorithm, the best must first stand for a time that grows with the facilities beyond a few.
FACILITIES_WITHOUT_SETTLING = 8
FACILITIES_PER_SETTLING_SECOND = 4
MOST_SETTLING_SECONDS = 10.0
