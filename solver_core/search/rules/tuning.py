"""The tuning numbers of the search under rules."""

# Starts are there to agree, so they are few and leave most of the time to the shared population.
STARTS = 8
# The best must stand for a second for each this many placements, or agreement comes too early.
SETTLE_PLACEMENTS_PER_SECOND = 5000
LONGEST_SETTLE_SECONDS = 2.0

# Prices and the temperature change between rounds. A round scans a part of the facilities, and
# ends early after a move for each facility, so that little time is spent while all is molten.
ROUNDS_A_SWEEP = 4
LEAST_SCANS = 4
LEAST_MOVES = 16
# After cooling, a run descends while prices only rise. This many rounds raise them a thousandfold.
MOST_CLOSING_ROUNDS = 40

# Prices begin at this multiple of the temperature. That of a broken rule rises by a share of itself
# and a share of the temperature, up to a limit that keeps it from overflowing.
FIRST_PRICE = 3.0
PRICE_RISE = 0.2
PRICE_STEP = 0.2
MOST_PRICE_STEPS = 1e7
# All prices fall after a round that met a feasible solution, and ease a little after the others.
PRICE_FALL = 0.95
PRICE_EASE = 0.995

# A survey cools over this range, in multiples of what is at stake for a facility, and counts the
# uphill moves of a scan. Later runs begin where these fell to `MOLTEN`, and end at a share of that.
SURVEY_HOT = 2.0
SURVEY_COLD = 0.002
SURVEY_ROUNDS = 96
SURVEY_SMOOTHING = 8  # rounds
MOLTEN = 0.06  # of the options of a scan
FROZEN_SHARE = 0.03
# However the survey turns out, the hot end is this many times the cold one.
LEAST_RANGE = 4.0
MOST_RANGE = 30.0

# A child begins this far from the cold end to the hot one, on a logarithmic scale: warm enough to
# repair its seams, and cool enough to keep what its parents had.
LEAST_WARMTH = 0.4
WARMTH_SPREAD = 0.4
REGIONAL_CHANCE = 0.6
# Some children exchange the contents of two locations, which single moves seldom achieve.
EXCHANGE_CHANCE = 0.25

# An epoch of size s has FIRST_MEMBERS·s^MEMBER_GROWTH members, and spends the rest of its size on
# longer runs. It ends after so many children for each member.
FIRST_MEMBERS = 3
MEMBER_GROWTH = 0.35
FIRST_ROUNDS = 20
CHILDREN_A_MEMBER = 12
EPOCH_GROWTH = 4.0
SPACING = 0.4  # the share of facilities in which the first members differ at least
# The best solution known anywhere joins the shared population this late in an epoch, lest it take
# over before the others have had their chance.
LATE_SHARE = 0.7
