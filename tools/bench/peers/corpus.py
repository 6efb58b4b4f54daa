"""FineWeb's steps by datatrove, less its language filter, whose model is a download.

Usage: corpus.py ROWS OUTPUT verdicts
       corpus.py FOLDER OUTPUT trafilatura|resiliparse
"""

import os
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

os.environ["HF_HUB_OFFLINE"] = "1"

import orjson  # noqa: E402
from datatrove.data import Document  # noqa: E402
from datatrove.pipeline import dedup, filters  # noqa: E402
from datatrove.pipeline.formatters import PIIFormatter  # noqa: E402
from warc import files_in, pages  # noqa: E402

RULES = [
    filters.GopherRepetitionFilter(),
    filters.GopherQualityFilter(),
    filters.C4QualityFilter(filter_no_terminal_punct=False),
    filters.FineWebQualityFilter(),
]


def reason_against(document: Document) -> str | None:
    for rule in RULES:
        verdict = rule.filter(document)
        if verdict is not True:
            return verdict[1]
    return None


def verdicts(path: str) -> Iterator[dict[str, Any]]:
    for line in Path(path).read_bytes().splitlines():
        row = orjson.loads(line)
        document = Document(text=row["text"], id=row["url"])
        yield {"url": row["url"], "rejected": reason_against(document), "text": document.text}


def main_text(html: str, extractor: str) -> str:
    """Called directly, without the process that datatrove's own extractors start for their time limit."""
    if extractor == "trafilatura":
        import trafilatura

        return trafilatura.extract(html, favor_precision=True, include_comments=False) or ""
    from resiliparse.extract.html2text import extract_plain_text

    return extract_plain_text(html, main_content=True, list_bullets=False, alt_texts=False)


def corpus(folder: str, extractor: str) -> Iterator[dict[str, Any]]:
    """The texts stay in memory between the stages, where a real run writes and reads them again."""
    kept = []
    for path in files_in(folder):
        for url, record in pages(path):
            html = record.reader.read().decode(record.http_charset or "utf-8", "replace")
            document = Document(text=main_text(html, extractor), id=url)
            if reason_against(document) is None:
                kept.append(document)
    with tempfile.TemporaryDirectory() as work:
        config = dedup.minhash.MinhashConfig()
        dedup.MinhashDedupSignature(f"{work}/signatures", config=config).run(iter(kept), 0, 1)
        for band in range(config.num_buckets):
            buckets = dedup.MinhashDedupBuckets(f"{work}/signatures", f"{work}/buckets", config=config)
            buckets.run(None, band, config.num_buckets)
        dedup.MinhashDedupCluster(f"{work}/buckets", f"{work}/remove", config=config).run(None, 0, 1)
        for document in PIIFormatter().run(dedup.MinhashDedupFilter(f"{work}/remove").run(iter(kept), 0, 1)):
            yield {"url": document.id, "text": document.text}


def main(source: str, output: str, kind: str) -> None:
    with open(output, "wb") as file:
        for row in verdicts(source) if kind == "verdicts" else corpus(source, kind):
            file.write(orjson.dumps(row, option=orjson.OPT_APPEND_NEWLINE))


if __name__ == "__main__":
    main(*sys.argv[1:])
