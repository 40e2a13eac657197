"""Write a file, and read it back as relgraph does."""

from dataclasses import dataclass

import duckdb

from relgraph._files import file_table
from relgraph._runtime import Job

CONNECTION = duckdb.connect()


@dataclass
class Table:
    columns: list
    types: list
    rows: list
    warnings: list


def read(location, keys=(), select="*", **options):
    with Job().activated() as job:
        table = file_table(str(location), CONNECTION, keys, **options)
    rows = CONNECTION.sql(f"SELECT {select} FROM {table}")
    filled = [row for row in rows.fetchall() if any(cell is not None for cell in row)]
    return Table(rows.columns, [str(type_) for type_ in rows.types], filled, job.warnings)


def save(folder, content, name="t.csv"):
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def save_parquet(folder, query, name="t.parquet"):
    path = save(folder, b"", name)
    CONNECTION.execute(f"COPY ({query}) TO '{path}' (FORMAT parquet)")
    return path
