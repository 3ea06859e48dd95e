"""SQLite and Parquet files."""

import json
import sqlite3
from contextlib import closing

import pyarrow as pa
import pyarrow.parquet as pq


def database(path, script="", **tables):
    """Each table is rows under their titles. Its columns have no types, so each value keeps its."""
    with closing(sqlite3.connect(path)) as made, made:
        for name, (titles, *rows) in tables.items():
            made.execute(f"CREATE TABLE [{name}] ({', '.join(f'[{t}]' for t in titles)})")
            made.executemany(f"INSERT INTO [{name}] VALUES ({','.join('?' * len(titles))})", rows)
        made.executescript(script)
    return path


def parquet(path, index=None, **columns):
    """`index` is what pandas would note about its own."""
    table = pa.table({title: pa.array(values) for title, values in columns.items()})
    if index:
        table = table.replace_schema_metadata({"pandas": json.dumps({"index_columns": index})})
    pq.write_table(table, path, row_group_size=2)
    return path
