"""Fail if a built page links to a file or an anchor that is not there, or loads from another host.

    python website/links.py FOLDER

A link to another site is not followed, so that the build needs no network.
"""

import sys
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import unquote, urlsplit


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.anchors, self.links = {""}, []
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attrs):
        for name, value in attrs:
            if name == "id":
                self.anchors.add(value)
            elif name in ("href", "src") and value and not value.startswith("data:"):
                self.links.append((tag, value))


def faults(folder):
    paths = (path for path in folder.rglob("*.html") if "_static" not in path.parts)
    pages = {path.resolve(): Page(path) for path in paths}
    for path, page in pages.items():
        for tag, link in page.links:
            parts = urlsplit(link)
            target = (path.parent / unquote(parts.path)).resolve() if parts.path else path
            if parts.scheme or parts.netloc:
                if tag != "a":
                    yield f"{path.name} loads {link} from another host."
            elif not target.exists():
                yield f"{path.name} links to {link}, which does not exist."
            elif target in pages and unquote(parts.fragment) not in pages[target].anchors:
                yield f"{path.name} links to {link}, which has no such anchor."


if __name__ == "__main__":
    sys.exit("\n".join(faults(Path(sys.argv[1]))) or None)
