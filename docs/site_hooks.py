"""MkDocs hooks that add to the Markdown pages what only the site needs.

The README becomes the home page, and its tables of pages the navigation. The API reference gets a
page for each of the `MODULES`. Files that pages link to outside docs/ are copied in.
"""

import importlib
import inspect
import re
from pathlib import Path

ROOT = Path(__file__).parent.parent

# A module's public names are its __all__, or else what it defines without an underscore.
MODULES = [
    "qfhrr_snn",
    "qfhrr_snn.reference",
    "qfhrr_snn.reference.fhrr",
    "qfhrr_snn.workloads",
    "qfhrr_snn.workloads.capacity",
    "qfhrr_snn.classification",
    "qfhrr_snn.files.table",
    "qfhrr_snn.study",
    "qfhrr_snn.plots",
    "qfhrr_snn.hardware.chips",
    "qfhrr_snn.hardware.lowering",
    "qfhrr_snn.hardware.fitting",
    "qfhrr_snn.hardware.mapping",
    "qfhrr_snn.hardware.energy",
    "qfhrr_snn.hardware.exports",
    "qfhrr_snn.hardware.verilog",
]
OUTSIDE_LINK = re.compile(r"\[([^\]]*)\]\(\.\./([^)]+)\)")


def public_interface():
    """Return each module's public functions and classes by name, each in its first module only."""
    found, seen = {}, set()
    for title in MODULES:
        module, found[title] = importlib.import_module(title), {}
        own = [n for n, v in vars(module).items() if getattr(v, "__module__", None) == title]
        for name in sorted(getattr(module, "__all__", own), key=str.lower):
            value = getattr(module, name)
            if callable(value) and not name.startswith("_") and value not in seen:
                seen.add(value)
                found[title][name] = value
    return found


def on_config(config):
    manual = (ROOT / "README.md").read_text(encoding="utf-8").partition("\n## Manual\n")[2]
    config.nav = [{"Home": "index.md"}]
    for group in manual.split("\n### ")[1:]:
        pages = re.findall(r"^\| \[(.+?)\]\(docs/(.+?)\)", group, re.MULTILINE)
        config.nav.append({group.partition("\n")[0]: [{title: page} for title, page in pages]})
    config.nav.append({"API reference": [{title: f"api/{title}.md"} for title in MODULES]})


def on_files(files, config):
    from mkdocs.structure.files import File

    pages = "".join(page.content_string for page in files.documentation_pages())
    for target in {target for _, target in OUTSIDE_LINK.findall(pages)}:
        if (ROOT / target).is_file():
            files.append(File.generated(config, f"source/{target}", abs_src_path=ROOT / target))
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    files.append(File.generated(config, "index.md", content=readme.replace("](docs/", "](")))
    for title, names in public_interface().items():
        summary = inspect.getdoc(importlib.import_module(title)).partition("\n\n")[0]
        entries = [f"::: {value.__module__}.{value.__name__}" for value in names.values()]
        content = "\n\n".join([f"# `{title}`", summary, *entries])
        files.append(File.generated(config, f"api/{title}.md", content=content))


def on_page_markdown(markdown, **_):
    def inside(link):
        text, target = link.groups()
        return f"{text} (`{target}`)" if (ROOT / target).is_dir() else f"[{text}](source/{target})"

    # On GitHub a bar within a table's code span needs a backslash, which the site would show.
    markdown = re.sub(r"`[^`\n]+`", lambda code: code[0].replace(r"\|", "|"), markdown)
    return OUTSIDE_LINK.sub(inside, markdown)
