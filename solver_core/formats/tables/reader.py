"""What the readings of one problem's tables share."""

from dataclasses import dataclass, field

from solver_core.formats.limits import NO_LIMITS, Notice, ReadLimits
from solver_core.formats.tables import summaries
from solver_core.formats.tables.account import Reading
from solver_core.formats.tables.reading import Report
from solver_core.formats.tables.settings import TableSettings
from solver_core.model.errors import Message


def ignore(_: object) -> None:
    """Stands in for a listener that is not given."""


@dataclass
class TableReader:
    """The settings and the listeners, as `fields_from_tables` describes them."""

    settings: TableSettings = field(default_factory=lambda: TableSettings.parse({}))
    limits: ReadLimits = NO_LIMITS
    notice: Notice = ignore
    warn: Notice = ignore
    report: Report = ignore
    readings: dict[str, Reading] = field(default_factory=dict)

    def begin(self, name: str, read_as: str | None = None) -> Reading:
        """Starts on the table `name`, which has the layouts of the table `read_as` if given."""
        notice = prefixed(self.notice, name)
        warn = prefixed(self.warn, name)
        reading = Reading(read_as or name, self.settings.of(name), self.limits, notice, warn)
        if name in self.readings:
            reading.account.matched |= self.readings[name].account.matched
        self.readings[name] = reading
        return reading

    def finish(self) -> None:
        """Warns of each setting that no table had a use for."""
        for warning in summaries.idle_settings(self.settings, self.readings):
            self.warn(warning)


def prefixed(notice: Notice, table: str) -> Notice:
    """A `notice` whose lines open with the name of a `table`."""
    return lambda text: notice(Message(f"{table}: ", text))
