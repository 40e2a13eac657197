"""Turns files, as people save them, into SQL that reads them without loss.

`tables.file_table` is the way in. It finds the files (`locations`), unpacks them (`source`), hands
them to the reader of their format, types the columns of text (`columns`), and writes the SQL
(`scans`).
"""

from relgraph._files.folders import folder_tables, holds_tables
from relgraph._files.saving import saving
from relgraph._files.scans import reads_text
from relgraph._files.scratch import scratch_file
from relgraph._files.tables import file_prefixes, file_table
from relgraph._files.type_errors import fitting_formats, why_no_date, why_text
from relgraph._files.views import create_views, view_location

__all__ = [
    "create_views",
    "file_prefixes",
    "file_table",
    "fitting_formats",
    "folder_tables",
    "holds_tables",
    "reads_text",
    "saving",
    "scratch_file",
    "view_location",
    "why_no_date",
    "why_text",
]
