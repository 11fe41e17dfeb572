"""The limits on what a client may send. docs/limits.md explains them to users."""

VARIABLES = 10_000
OBJECTIVES = 30  # moocore sorts and measures fronts of up to 31
CONSTRAINTS = 1_000
CHOICES = 10_000
EXTRA_VALUES = 1_000  # names in one result beyond the objectives and constraints
NAME = 128  # characters in the name of a study, variable, output, worker or request
ERROR = 4_000  # characters kept of a failure's reason
INT32 = 2**31 - 1  # budgets, trial ids and counts travel as int32
BATCH = 10_000  # candidates, results or trials in one call; clients split or page beyond it
ATTEMPTS = 1_000  # at one trial, releases included
OPEN_TRIALS = 200_000  # queued or pending in one study
OPEN_NUMBERS = 20_000_000  # open trials times variables
POPULATION_NUMBERS = 5_000_000  # solutions that an algorithm keeps times their numbers
STUDIES = 10_000  # in one database
LOADED_STUDIES = 128  # whose algorithm and front are in memory
THINNED = 10_000  # `max_points` of a thinned archive
SPEC_BYTES = 1_000_000
MESSAGE_BYTES = 3_000_000  # payload of a request or reply: a margin under gRPC's 4 MiB
REQUEST_BYTES = 4 * 2**20  # what the server reads of one request, in protobuf or JSON
NESTING = 32  # levels of messages in a JSON request
WATCHERS = 1_000  # WatchArchive streams of one server
PAGE_TRIALS = 200_000  # that the dashboard or a report holds
PAGE_NUMBERS = 5_000_000  # of their variables and outputs
TABLE_BYTES = 100_000_000  # of a file to import, and of what a workbook unpacks to
TABLE_ROWS = 1_048_576  # as many as a sheet has
TABLE_CELLS = 10_000_000
