"""domains, backlinks and pages with FastWARC and Resiliparse: a process for each core.

Usage: archives.py domains|backlinks|pages FOLDER OUTPUT [TARGET]
"""

import csv
import json
import os
import re
import shutil
import sys
from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import cache, partial
from multiprocessing import Pool
from typing import Any

import ada_url
import tldextract
from fastwarc.warc import ArchiveIterator, WarcRecordType

SUFFIXES = tldextract.TLDExtract(suffix_list_urls=(), cache_dir=None, include_psl_private_domains=True)
MAX_SOURCES = 100
SERIALIZED_LINK = re.compile(
    r'<(?:!--.*?-->|(script|style|iframe|noframes)\b.*?</\1>|a(?: [^\s=>]+="[^"]*")*? href="([^"]*)")', re.DOTALL
)
PLAIN_URL = re.compile(r"https?://(([a-z0-9.-]*[a-z])/(?!\.)(?:[\w%&=?+,.~-]|/(?!\.))*)", re.ASCII)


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


def resolve(href: str, base: str) -> tuple[str, str] | None:
    """The host of an http(s) link, and its URL without scheme and fragment."""
    plain = PLAIN_URL.fullmatch(href)
    if plain:
        return plain[2], plain[1]
    try:
        scheme, _, url = ada_url.join_url(base, href).partition("://")
    except ValueError:
        return None
    if scheme not in ("http", "https"):
        return None
    return url.partition("/")[0].rpartition("@")[2].partition(":")[0].rstrip("."), url.partition("#")[0]


def hrefs_of(document: Any, target: str, has_base: bool) -> list[str]:
    if target:
        return [anchor["href"] for anchor in document.query_selector_all(f'a[href*="{target}"]')]
    # Resiliparse 2.1 takes half a millisecond to hand over each node, so many links are quicker to read from its HTML.
    hrefs = (href for _, href in SERIALIZED_LINK.findall(document.html) if href and (has_base or "//" in href))
    return [href.replace("&quot;", '"').replace("&nbsp;", "\xa0").replace("&amp;", "&") for href in hrefs]


def find_backlinks(target: str, path: str) -> Counter[tuple[str, str]]:
    from resiliparse.parse.html import HTMLTree

    found: Counter[tuple[str, str]] = Counter()
    for url, record in pages(path):
        document = HTMLTree.parse_from_bytes(record.reader.read(), record.http_charset or "utf-8").document
        page_host = url.split("/", 3)[2]
        # A base on another host makes relative links external too.
        base = None if target else document.query_selector("base[href]")
        base_url = ada_url.join_url(url, base["href"]) if base else url
        for href in hrefs_of(document, target, bool(base)):
            host, link = resolve(href, base_url) or (page_host, "")
            if host != page_host and (not target or host == target or host.endswith(f".{target}")):
                found[link, url] += 1
    return found


def extract_text(output: str, path: str) -> str:
    """Writes one file's rows beside the output, and returns where."""
    from resiliparse.extract.html2text import extract_plain_text
    from resiliparse.parse.html import HTMLTree

    part = f"{output}.{os.path.basename(path)}"
    with open(part, "w") as file:
        for url, record in pages(path):
            tree = HTMLTree.parse_from_bytes(record.reader.read(), record.http_charset or "utf-8")
            text = extract_plain_text(tree, preserve_formatting=False, alt_texts=False, list_bullets=False)
            row = {"domain": domain_of(url.split("/", 3)[2]), "url": url, "content": text}
            print(json.dumps(row, separators=(",", ":"), ensure_ascii=False), file=file)
    return part


def write_pages(paths: list[str], output: str) -> None:
    with Pool(len(os.sched_getaffinity(0))) as pool, open(output, "wb") as file:
        for part in pool.imap(partial(extract_text, output), paths):
            with open(part, "rb") as rows:
                shutil.copyfileobj(rows, file)
            os.remove(part)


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
    if analysis == "pages":
        return write_pages(paths, output)
    work = count_domains if analysis == "domains" else partial(find_backlinks, target)
    total: Counter[Any] = Counter()
    with Pool(len(os.sched_getaffinity(0))) as pool:
        for counts in pool.imap_unordered(work, paths):
            total.update(counts)
    (write_domains if analysis == "domains" else write_backlinks)(total, output)


if __name__ == "__main__":
    main(*sys.argv[1:])
