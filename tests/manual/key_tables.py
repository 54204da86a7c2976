"""Writes the tables of keys in docs/study-file.md from the schema: python -m tests.manual.key_tables"""

import typing
from pathlib import Path

from gisrisk.io.toml import inline, sections_in
from gisrisk.study.schema import Study

PAGE = Path(__file__).parents[2] / "docs" / "study-file.md"
MARK = "<!-- The rest is written by `python -m tests.manual.key_tables`. -->"


def allowed(field):
    if typing.get_origin(field.annotation) is typing.Literal:
        return ", ".join(f"`{inline(choice)}`" for choice in typing.get_args(field.annotation))
    signs = {"gt": ">", "ge": "≥", "lt": "<", "le": "≤"}
    limits = [(sign, getattr(rule, name, None)) for rule in field.metadata for name, sign in signs.items()]
    return ", ".join(f"{sign} {limit:,}" for sign, limit in limits if limit is not None and limit < 2**63)


def default(field):
    if field.is_required():
        return "required"
    return f"`{inline(field.default)}`" if field.default_factory is None and field.default is not None else ""


def tables(model, name, shown):
    """The lines for a table and for those inside it. `shown` holds the heading of each that came before."""
    heading = f"[[{name}]]" if name in ("observation", "scenario", "option") else f"[{name}]"
    yield from (f"### `{heading}`" if name else "### At the top of the file", "")
    if model in shown:
        yield from (f"The keys of `{shown[model]}`.", "")
        return
    shown[model] = heading
    yield from (model.__doc__.splitlines()[0], "") if name else ()
    yield from ("| Key | Default | Allowed | Meaning |", "| --- | --- | --- | --- |")
    inner = {key: sections_in(field.annotation) for key, field in model.model_fields.items()}
    for key, field in model.model_fields.items():
        if not inner[key]:
            yield f"| `{key}` | {default(field)} | {allowed(field)} | {field.description} |"
    yield ""
    for key, sections in inner.items():
        by_name = ".NAME" * (typing.get_origin(model.model_fields[key].annotation) is dict)
        for section in sections:
            yield from tables(section, f"{name}.{key}{by_name}".lstrip("."), shown)


def page():
    return "\n".join([PAGE.read_text("utf-8").split(MARK)[0] + MARK, "", *tables(Study, "", {})])


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
