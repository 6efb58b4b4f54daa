"""The jobs on tables and lines, with DuckDB. It is given each schema, and sniffs nothing.

Usage: tables.py FOLDER OUTPUT topics|explode|explode-parquet|count-lines|sql-parquet|sql-csv [QUERY]
"""

import os
import sys

import duckdb

GKG_COLUMNS = ", ".join(f"c{index}: 'VARCHAR'" for index in range(27))
PLAIN_TEXT = "delim = '\t', quote = '', escape = '', header = false, auto_detect = false"
INDEX_COLUMNS = "url: 'VARCHAR', status: 'INTEGER', mime: 'VARCHAR', length: 'INTEGER'"
INDEX_CSV = f"header = true, auto_detect = false, columns = {{{INDEX_COLUMNS}}}"
OUR_MEMORY = f"{512 * len(os.sched_getaffinity(0))}MiB"


def topics(files: str) -> str:
    return f"""
      WITH counts AS (
        SELECT day, split_part(mention, ',', 1) AS topic, count(*) AS count
        FROM (
          SELECT c1[:8] AS day, unnest(string_split(c23, ';')) AS mention
          FROM read_csv('{files}', {PLAIN_TEXT}, columns = {{{GKG_COLUMNS}}})
        )
        GROUP BY ALL
      )
      SELECT strptime(day, '%Y%m%d')::DATE AS day, topic, count FROM counts
      WHERE topic <> '' AND NOT contains(topic, 'ParentCategory')
      QUALIFY row_number() OVER (PARTITION BY counts.day ORDER BY count DESC, topic) <= 10
      ORDER BY day, count DESC, topic"""


def explode(files: str) -> str:
    return f"""
      SELECT id AS artist_id, unnest(map_keys(genes)) AS name, unnest(map_values(genes)) AS value
      FROM read_json('{files}', format = 'newline_delimited',
                     columns = {{id: 'VARCHAR', genes: 'MAP(VARCHAR, BIGINT)'}})"""


def count_lines(files: str) -> str:
    return f"""
      SELECT line, count(*) AS count FROM read_csv('{files}', {PLAIN_TEXT}, columns = {{line: 'VARCHAR'}})
      GROUP BY line ORDER BY count DESC, line"""


def main(folder: str, output: str, job: str, query: str = "") -> None:
    files = f"{folder}/*"
    select, file_format, memory = {
        "topics": (topics(files), "csv", None),
        "explode": (explode(files), "json", None),
        "explode-parquet": (explode(files), "parquet, COMPRESSION zstd", OUR_MEMORY),
        "count-lines": (count_lines(files), "csv", OUR_MEMORY),
        "sql-parquet": (f"WITH rows AS (FROM read_parquet('{files}')) {query}", "csv", OUR_MEMORY),
        "sql-csv": (f"WITH rows AS (FROM read_csv('{files}', {INDEX_CSV})) {query}", "csv", OUR_MEMORY),
    }[job]
    config = {
        "autoinstall_known_extensions": "false",
        "autoload_known_extensions": "false",
        "temp_directory": f"{output}.spill",
    }
    if memory:
        config["memory_limit"] = memory
    duckdb.connect(config=config).execute(f"COPY ({select}) TO '{output}' (FORMAT {file_format})")


if __name__ == "__main__":
    main(*sys.argv[1:])
