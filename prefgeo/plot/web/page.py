"""The frame of a page."""

from collections.abc import Mapping
from html import escape
from importlib.resources import files

# The browser then refuses to fetch anything, whatever the page may hold.
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'unsafe-inline'"


def web_page(title: str, opening: str, sections: Mapping[str, str]) -> str:
    """`opening` and each section are HTML already."""
    anchors = {name: name.lower().replace(" ", "-") for name in sections}
    links = " ".join(f'<a href="#{anchors[name]}">{escape(name)}</a>' for name in sections)
    body = "\n".join(
        f'<section id="{anchors[name]}"><h2>{escape(name)}</h2>\n{html}</section>'
        for name, html in sections.items()
    )
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<title>{escape(title)}</title>
<style>{asset("page.css")}{asset("viewer.css")}</style>
</head>
<body>
<header>
<h1>{escape(title)}</h1>
{opening}
<nav aria-label="Sections">{links}</nav>
</header>
<main>
{body}
</main>
</body>
</html>
"""


def asset(name: str) -> str:
    return (files(__package__) / name).read_text("utf-8")
