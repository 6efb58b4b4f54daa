"""Main text or metadata by trafilatura, or JSON-LD and Open Graph by extruct.

Usage: text.py FOLDER OUTPUT main|metadata|extruct
"""

import sys
from collections.abc import Callable
from typing import Any

import extruct
import orjson
import trafilatura
from warc import files_in, pages


def main_text(html: str) -> dict[str, Any]:
    return {"content": trafilatura.extract(html, include_comments=False) or ""}


def metadata(html: str) -> dict[str, Any]:
    found = trafilatura.extract_metadata(html, extensive=False)
    return {"title": found.title or "", "author": found.author or "", "published": found.date or ""}


def linked_data(html: str) -> dict[str, Any]:
    found = extruct.extract(html.encode(), syntaxes=["json-ld", "opengraph"], errors="ignore")
    properties = [pair for graph in found.get("opengraph", []) for pair in graph["properties"]]
    return {"json_ld": found.get("json-ld", []), "open_graph": properties}


READERS: dict[str, Callable[[str], dict[str, Any]]] = {"main": main_text, "metadata": metadata, "extruct": linked_data}


def main(folder: str, output: str, kind: str) -> None:
    with open(output, "wb") as file:
        for path in files_in(folder):
            for url, record in pages(path):
                row = READERS[kind](record.reader.read().decode(record.http_charset or "utf-8", "replace"))
                file.write(orjson.dumps({"url": url, **row}, option=orjson.OPT_APPEND_NEWLINE))


if __name__ == "__main__":
    main(*sys.argv[1:])
