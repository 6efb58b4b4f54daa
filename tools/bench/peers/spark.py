"""domains as cc-pyspark does it, with warcio; and topics with DataFrames. Local mode, on every core.

Usage: spark.py domains|topics FOLDER OUTPUT
"""

import csv
import os
import sys
from collections.abc import Iterable, Iterator
from typing import Any

from pyspark.sql import SparkSession, Window
from pyspark.sql import functions as sql


def page_domains(paths: Iterable[str]) -> Iterator[tuple[str, int]]:
    from functools import cache

    import tldextract
    from warcio.archiveiterator import ArchiveIterator

    suffixes = tldextract.TLDExtract(suffix_list_urls=(), cache_dir=None, include_psl_private_domains=True)
    domain_of = cache(lambda host: suffixes(host).top_domain_under_public_suffix or host)
    for path in paths:
        with open(path, "rb") as stream:
            for record in ArchiveIterator(stream):
                http = record.http_headers
                if record.rec_type == "response" and http.get_statuscode() == "200":
                    if http.get_header("Content-Type", "").startswith("text/html"):
                        yield domain_of(record.rec_headers["WARC-Target-URI"].split("/", 3)[2]), 1


def domains(spark: SparkSession, folder: str) -> list[Any]:
    paths = [os.path.join(folder, name) for name in os.listdir(folder)]
    files = spark.sparkContext.parallelize(paths, spark.sparkContext.defaultParallelism)
    counts = files.mapPartitions(page_domains).reduceByKey(lambda a, b: a + b).collect()
    return [("domain", "count"), *sorted(counts, key=lambda row: (-row[1], row[0]))]


def topics(spark: SparkSession, folder: str) -> list[Any]:
    schema = ", ".join(f"c{index} STRING" for index in range(27))
    rows = spark.read.csv(folder, schema=schema, sep="\t", quote="")
    mentions = rows.select(sql.substring("c1", 1, 8).alias("day"), sql.explode(sql.split("c23", ";")).alias("mention"))
    counts = mentions.groupBy("day", sql.substring_index("mention", ",", 1).alias("topic")).count()
    counts = counts.where((sql.col("topic") != "") & ~sql.col("topic").contains("ParentCategory"))
    rank = sql.row_number().over(Window.partitionBy("day").orderBy(sql.desc("count"), "topic"))
    top = counts.withColumn("rank", rank).where("rank <= 10").orderBy("day", "rank").collect()
    return [("day", "topic", "count"), *((f"{d[:4]}-{d[4:6]}-{d[6:]}", topic, count) for d, topic, count, _ in top)]


def main(analysis: str, folder: str, output: str) -> None:
    settings = {"spark.ui.enabled": "false", "spark.sql.shuffle.partitions": "4", "spark.driver.memory": "4g"}
    settings["spark.driver.host"] = "127.0.0.1"
    spark = SparkSession.builder.master("local[*]").config(map=settings).getOrCreate()
    with open(output, "w") as file:
        csv.writer(file, lineterminator="\n").writerows((domains if analysis == "domains" else topics)(spark, folder))
    spark.stop()


if __name__ == "__main__":
    main(*sys.argv[1:])
