"""When the workers' leases run out, so that a test can wait for that and not for a guessed time."""


def leases_end(redis):
    """When the last lease runs out, in seconds since 1970."""
    [(_, milliseconds)] = redis.zrange("quassign:leases", -1, -1, withscores=True)
    return milliseconds / 1000


def store_time(redis):
    """The store's own clock, in the whole milliseconds that its scripts see."""
    seconds, microseconds = redis.time()
    return (seconds * 1000 + microseconds // 1000) / 1000
