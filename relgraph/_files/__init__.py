"""Files as people save them, turned into SQL that reads them rightly."""

from relgraph._files.folders import create_views, folder_tables, holds_tables, view_location
from relgraph._files.misfits import why_no_date, why_text
from relgraph._files.saving import saving
from relgraph._files.scans import reads_text
from relgraph._files.scratch import scratch_file
from relgraph._files.tables import file_prefixes, file_table

__all__ = [
    "create_views",
    "file_prefixes",
    "file_table",
    "folder_tables",
    "holds_tables",
    "reads_text",
    "saving",
    "scratch_file",
    "view_location",
    "why_no_date",
    "why_text",
]
