"""Opens bucketmill's files with other people's programs, and prints what they found as JSON.

Usage: readers.py RESULTS ARCHIVES
"""

import json
import sys
from collections import Counter
from typing import Any

import networkx
import pyarrow.parquet
from pywb.warcserver.handlers import DefaultResourceHandler
from pywb.warcserver.index.aggregator import SimpleAggregator
from pywb.warcserver.index.indexsource import FileIndexSource
from pywb.warcserver.inputrequest import DirectWSGIInputRequest
from warcio.archiveiterator import ArchiveIterator


def edges(graph: networkx.Graph) -> list[list[Any]]:
    label = networkx.get_node_attributes(graph, "label")
    return sorted(
        [data.get("crawlDate"), label[source], label[target], data["weight"]]
        for source, target, data in graph.edges(data=True)
    )


def checked_records(path: str) -> Counter[str]:
    found: Counter[str] = Counter()
    with open(path, "rb") as stream:
        for record in ArchiveIterator(stream, check_digests="raise"):
            record.content_stream().read()
            found["records"] += 1
            found["digests"] += record.digest_checker.passed is True
    return found


def replayed(index: str, archives: str) -> Counter[str]:
    """Looks every capture up by its URL, and loads it, as pywb does for a visitor."""
    handler = DefaultResourceHandler(SimpleAggregator({"ours": FileIndexSource(index)}), f"{archives}/")
    found: Counter[str] = Counter()
    with open(index) as lines:
        for line in lines:
            _, timestamp, fields = line.split(" ", 2)
            url = json.loads(fields)["url"]
            if not url.startswith("http"):
                continue
            request = DirectWSGIInputRequest({"REQUEST_METHOD": "GET", "SERVER_PROTOCOL": "HTTP/1.1"})
            _, record, _ = handler({"url": url, "closest": timestamp, "_input_req": request})
            found["loaded" if record and b"WARC-Type: response" in b"".join(record) else url] += 1
    return found


def main(results: str, archives: str) -> None:
    table = pyarrow.parquet.read_table
    ranks = networkx.pagerank(networkx.read_graphml(f"{results}/hosts.graphml"))
    found = {
        "gexf": edges(networkx.read_gexf(f"{results}/domains.gexf")),
        "graphml": edges(networkx.read_graphml(f"{results}/domains.graphml")),
        "hosts": len(ranks),
        "pages": table(f"{results}/pages.parquet").to_pylist(),
        "ranks": table(f"{results}/ranks.parquet").to_pylist(),
        "query": table(f"{results}/query.parquet").to_pylist(),
        "warc": checked_records(f"{results}/all.warc.gz"),
        "wet": checked_records(f"{results}/text.wet.gz"),
        "pywb": replayed(f"{results}/index.cdxj", archives),
    }
    print(json.dumps(found))


if __name__ == "__main__":
    main(*sys.argv[1:])
