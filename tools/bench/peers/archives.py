"""domains and backlinks with FastWARC and Resiliparse: a process for each core.

Usage: archives.py domains|backlinks FOLDER OUTPUT [TARGET]
"""

import csv
import json
import os
import sys
from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import cache, partial
from multiprocessing import Pool
from typing import Any
from urllib.parse import urlsplit

import tldextract
from fastwarc.warc import ArchiveIterator, WarcRecordType

SUFFIXES = tldextract.TLDExtract(suffix_list_urls=(), cache_dir=None, include_psl_private_domains=True)
MAX_SOURCES = 100


@cache
def domain_of(host: str) -> str:
    return SUFFIXES(host).top_domain_under_public_suffix or host


def pages(path: str) -> Iterator[tuple[str, Any]]:
    with open(path, "rb") as stream:
        for record in ArchiveIterator(stream, record_types=WarcRecordType.response, auto_decode="none"):
            if record.http_headers.status_code == 200 and record.http_content_type == "text/html":
                yield record.headers["WARC-Target-URI"], record


def count_domains(path: str) -> Counter[str]:
    return Counter(domain_of(url.split("/", 3)[2]) for url, _ in pages(path))


def find_backlinks(target: str, path: str) -> Counter[tuple[str, str]]:
    from ada_url import URL
    from resiliparse.parse.html import HTMLTree

    selector = f'a[href*="{target}" i]' if target else 'a[href*="//"]'
    found: Counter[tuple[str, str]] = Counter()
    for url, record in pages(path):
        tree = HTMLTree.parse_from_bytes(record.reader.read(), record.http_charset or "utf-8")
        page_host = urlsplit(url).hostname
        base = tree.document.query_selector("base[href]")
        base_url = URL(base["href"], url).href if base else url
        # A base on another host makes relative links external too.
        for anchor in tree.document.query_selector_all("a[href]" if base else selector):
            try:
                link = URL(anchor["href"], base_url)
            except ValueError:
                continue
            host = link.hostname.rstrip(".")
            is_wanted = not target or host == target or host.endswith(f".{target}")
            if is_wanted and host != page_host and link.protocol in ("http:", "https:"):
                found[link.href.split("//", 1)[1].split("#", 1)[0], url] += 1
    return found


def write_domains(counts: Counter[str], output: str) -> None:
    with open(output, "w") as file:
        rows = sorted(counts.items(), key=lambda row: (-row[1], row[0]))
        csv.writer(file, lineterminator="\n").writerows([("domain", "count"), *rows])


def write_backlinks(pairs: Counter[tuple[str, str]], output: str) -> None:
    counts: Counter[str] = Counter()
    sources: defaultdict[str, list[str]] = defaultdict(list)
    for (url, source), count in pairs.items():
        counts[url] += count
        sources[url].append(source)
    with open(output, "w") as file:
        for url, count in sorted(counts.items(), key=lambda row: (-row[1], row[0])):
            row = {"url": url, "count": count, "sources": sorted(sources[url])[:MAX_SOURCES]}
            print(json.dumps(row, separators=(",", ":"), ensure_ascii=False), file=file)


def main(analysis: str, folder: str, output: str, target: str = "") -> None:
    paths = [os.path.join(folder, name) for name in sorted(os.listdir(folder))]
    work = count_domains if analysis == "domains" else partial(find_backlinks, target)
    total: Counter[Any] = Counter()
    with Pool(len(os.sched_getaffinity(0))) as pool:
        for counts in pool.imap_unordered(work, paths):
            total.update(counts)
    (write_domains if analysis == "domains" else write_backlinks)(total, output)


if __name__ == "__main__":
    main(*sys.argv[1:])
