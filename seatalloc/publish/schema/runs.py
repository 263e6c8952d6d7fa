"""The tables that say how a run came about."""

from dataclasses import replace

import pyarrow as pa

from seatalloc.publish.schema.columns import COUNT, DATE, FLAG, RUN_ID, TEXT, Column, Table

_TEXTS = pa.list_(TEXT)

RUNS = Table(
    "runs",
    "How the run was made: one row for each run.",
    ("run_id",),
    (
        replace(RUN_ID, description="The run's name, which is also that of its folder in runs/."),
        Column("as_of", DATE, "The morning planned: events dated before it were known."),
        Column("published_at", pa.timestamp("us"), "When the run was published, in UTC."),
        Column("package_version", TEXT, "The version of seatalloc that published it."),
        Column("format_version", COUNT, "The version of these tables' layout."),
        Column("live_model", TEXT, "The model behind availability, in the services planned."),
        Column("settings", TEXT, "Every setting in force, defaults included, as JSON."),
        Column("input_fingerprints", TEXT, "The content hash of each input file, as JSON."),
        Column("input_row_counts", TEXT, "The rows read from each kind of input, as JSON."),
        Column("row_counts", TEXT, "The rows of each published table, as JSON."),
        Column("newest_booking", DATE, "The date of the latest booking, or NULL.", nullable=True),
        Column("made_current", FLAG, "False for a run that was only stored, being backdated."),
        Column(
            "replaced_run_id", TEXT, "The current run that it replaced, or NULL.", nullable=True
        ),
        Column("kept_services", _TEXTS, "Services not asked for, which keep their earlier rows."),
        Column(
            "stale_services",
            _TEXTS,
            "Services that could not be planned, in this run or in the last that tried. They "
            "keep their earlier rows, if they have any.",
        ),
        Column("tripped_gates", _TEXTS, "The gates that saw signs of a stale or truncated export."),
        Column("forced", FLAG, "A gate would have refused the run, and --force passed it."),
        Column("warnings", _TEXTS, "The run's warnings."),
    ),
)

REJECTED_ROWS = Table(
    "rejected_rows",
    "Input rows that cannot be true, and were set aside: one row for each.",
    (),
    (
        RUN_ID,
        Column("service", TEXT, "The row's service, or NULL if unreadable.", nullable=True),
        Column("departure_date", DATE, "Its departure date, or NULL if unreadable.", nullable=True),
        Column("file", TEXT, "The input file, by its path within the project."),
        Column("line", pa.int64(), "The line or row of that file, from 1.", nullable=True),
        Column("reason", TEXT, "Why the row cannot be true."),
        Column("seats", COUNT, "The row's seats, or NULL if it has none.", nullable=True),
        Column("row_text", TEXT, "The row's values as they were read.", nullable=True),
    ),
)
