"""Writes the reference in docs/python.md from the code: python -m tests.manual.python_names"""

import ast
import inspect
import textwrap
import typing
from pathlib import Path

import gisrisk

PAGE = Path(__file__).parents[2] / "docs" / "python.md"
MARK = "<!-- The rest is written by `python -m tests.manual.python_names`. -->"
_WIDTH = 92

GROUPS = {
    "Studies": ["Study", "run", "Result"],
    "Maps in memory": ["Grid", "Raster", "read_dem"],
    "Single stages": [
        "rockfall_sources",
        "fit_volume_law",
        "rockfall_profile",
        "rockfall_damage",
        "avalanche_profile",
    ],
    "Calculators": [
        "road_risk",
        "Crossing",
        "risk_classes",
        "design_dam",
        "RunoutRecord",
        "life_cycle",
        "debris_flow_risk",
        "Torrent",
    ],
    "Errors and warnings": ["InputError", "AssumptionWarning"],
}
_MADE_BY_FUNCTIONS = ("Study", "Result")

# What is promised of each class, and of each record that a function returns. They have more for our own use.
MEMBERS = {
    "Study": "from_file from_dict to_toml files",
    "Result": " ".join(name for name in vars(gisrisk.Result) if not name.startswith("_")),
    "Explanation": "summary sources events curves",
    "Grid": "shape bounds transform",
    "Raster": "from_array values at",
    "RockfallSources": "summary raster areas",
    "VolumeLaw": "rate_per_hm2 threshold_m3 scale shape survival band",
    "ProfileResult": "summary envelopes figure",
    "AvalancheProfile": "summary table figure",
    "RoadRisk": "deaths_per_year deaths_range individual_risk occupants paths",
    "RiskClasses": "layers ranking summary",
    "DamDesign": "classical bayesian sensitivity building_at_m building_period_years",
    "LifeCycle": "best mean_transitions random_transitions policies summary",
    "DebrisFlowRisk": "losses",
}


def definition(thing):
    """Its source, where the types are spelt as a person would, and not expanded."""
    return ast.parse(textwrap.dedent(inspect.getsource(thing))).body[0]


def parameter(name, annotation, default):
    return f"{name}: {ast.unparse(annotation)}" + (f" = {ast.unparse(default)}" if default else "")


def parameters(node):
    if isinstance(node, ast.ClassDef):
        fields = [each for each in node.body if isinstance(each, ast.AnnAssign)]
        return [parameter(each.target.id, each.annotation, each.value) for each in fields]
    arguments = node.args
    defaults = [None] * (len(arguments.args) - len(arguments.defaults)) + arguments.defaults

    def spelt(names, values):
        pairs = zip(names, values, strict=True)
        return [parameter(each.arg, each.annotation, value) for each, value in pairs if each.annotation]

    by_name = spelt(arguments.kwonlyargs, arguments.kw_defaults)
    return spelt(arguments.args, defaults) + ["*"] * bool(by_name) + by_name


def signature(name, node, width=_WIDTH):
    listed = parameters(node)
    returns = f" -> {ast.unparse(node.returns).strip(chr(39))}" if isinstance(node, ast.FunctionDef) else ""
    line = f"{name}({', '.join(listed)}){returns}"
    if len(line) > width:
        line = "\n".join([f"{name}(", *(f"    {each}," for each in listed), f"){returns}"])
    return line.replace("'", '"')


def prose_and_example(node):
    prose, prompt, example = (ast.get_docstring(node) or "").partition(">>>")
    return prose.strip(), prompt + example


def member_row(node):
    if isinstance(node, ast.AnnAssign):
        spelt, meaning = parameter(node.target.id, node.annotation, None), ""
    else:
        is_property = "property" in map(ast.unparse, node.decorator_list)
        as_attribute = parameter(node.name, node.returns, None).replace("'", "")
        spelt = as_attribute if is_property else signature(node.name, node, width=1000)
        meaning = " ".join(prose_and_example(node)[0].split())
    return f"`{spelt}`" + (f": {meaning}" if meaning else "")


def members(kind):
    body = [each for each in definition(kind).body if isinstance(each, ast.AnnAssign | ast.FunctionDef)]
    by_name = {each.name if isinstance(each, ast.FunctionDef) else each.target.id: each for each in body}
    yield from (f"- {member_row(by_name[name])}" for name in MEMBERS[kind.__name__].split())
    yield ""


def returned_record(function):
    kind = typing.get_type_hints(function).get("return")
    name = getattr(kind, "__name__", "")
    if name in MEMBERS and name not in gisrisk.__all__:
        yield from (f"**`{name}`** {prose_and_example(definition(kind))[0]}".strip(), "")
        yield from members(kind)


def entry(name):
    thing = getattr(gisrisk, name)
    node = definition(thing)
    prose, example = prose_and_example(node)
    yield from (f"### `{name}`", "")
    if inspect.isclass(thing) and issubclass(thing, Exception):
        yield from ("```py", f"class gisrisk.{name}({thing.__base__.__name__})", "```", "")
    elif name not in _MADE_BY_FUNCTIONS:
        yield from ("```py", signature(f"gisrisk.{name}", node), "```", "")
    yield from (prose, "", "```pycon", example, "```", "")
    if name in MEMBERS:
        yield from members(thing)
    if name == "Result":
        yield from returned_record(thing.why)
    elif inspect.isfunction(thing):
        yield from returned_record(thing)


def page():
    lines = [PAGE.read_text("utf-8").split(MARK)[0] + MARK, "", "| For | Names |", "| --- | --- |"]
    for group, names in GROUPS.items():
        lines.append(f"| {group} | {', '.join(f'[`{name}`](#{name.lower()})' for name in names)} |")
    lines.append("")
    for group, names in GROUPS.items():
        lines += [f"## {group}", "", *(line for name in names for line in entry(name))]
    return "\n".join(lines)


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
