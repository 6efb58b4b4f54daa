"""topics and explode with DuckDB.

Usage: tables.py topics|explode FOLDER OUTPUT
"""

import sys

import duckdb

COLUMNS = ", ".join(f"c{index}: 'VARCHAR'" for index in range(27))

TOPICS = """
COPY (
  WITH counts AS (
    SELECT day, split_part(mention, ',', 1) AS topic, count(*) AS count
    FROM (
      SELECT c1[:8] AS day, unnest(string_split(c23, ';')) AS mention
      FROM read_csv('{folder}/*', delim = '\t', quote = '', escape = '', header = false,
                    auto_detect = false, columns = {{{columns}}})
    )
    GROUP BY ALL
  )
  SELECT strptime(day, '%Y%m%d')::DATE AS day, topic, count FROM counts
  WHERE topic <> '' AND NOT contains(topic, 'ParentCategory')
  QUALIFY row_number() OVER (PARTITION BY counts.day ORDER BY count DESC, topic) <= 10
  ORDER BY day, count DESC, topic
) TO '{output}' (FORMAT csv)
"""

EXPLODE = """
COPY (
  SELECT id AS artist_id, unnest(map_keys(genes)) AS name, unnest(map_values(genes)) AS value
  FROM read_json('{folder}/*', format = 'newline_delimited', columns = {{id: 'VARCHAR', genes: 'MAP(VARCHAR, BIGINT)'}})
) TO '{output}' (FORMAT json)
"""


def main(analysis: str, folder: str, output: str) -> None:
    config = {"autoinstall_known_extensions": "false", "autoload_known_extensions": "false"}
    query = TOPICS if analysis == "topics" else EXPLODE
    duckdb.connect(config=config).execute(query.format(folder=folder, output=output, columns=COLUMNS))


if __name__ == "__main__":
    main(*sys.argv[1:])
