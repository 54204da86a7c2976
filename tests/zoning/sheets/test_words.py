import ast
from pathlib import Path

import pytest

from gisrisk.study.hazards import HAZARDS
from gisrisk.zoning import legend, sheets
from gisrisk.zoning.sheets.words import Words, glossary
from tests.zoning_maps import read_rules

LANGUAGES = ("de", "fr", "it")
PACKAGE = Path(sheets.__file__).parents[2]


def nodes_in(folder):
    return (node for path in folder.rglob("*.py") for node in ast.walk(ast.parse(path.read_text("utf-8"))))


def test_each_entry_has_every_language_with_the_same_values():
    for english, entry in glossary().items():
        assert [entry[language].count("{}") for language in LANGUAGES] == [english.count("{}")] * 3


def test_all_that_the_sheets_say_is_translated():
    said = {
        node.args[0].value
        for node in nodes_in(PACKAGE / "zoning" / "sheets")
        if isinstance(node, ast.Call) and ast.unparse(node.func).endswith("say")
        if isinstance(node.args[0], ast.Constant)
    }
    assert len(said) > 40
    assert {*said, legend.DISCLAIMER, legend.WEAK_LINE, legend.REACHED, legend.CORRECTED} <= glossary().keys()


@pytest.mark.parametrize("hazard", HAZARDS, ids=lambda hazard: hazard.name)
def test_the_built_in_hazards_and_their_rules_are_translated(hazard):
    texts = [hazard.title, hazard.left_out, hazard.structures.label]
    for path in hazard.rules_folder.glob("*.toml"):
        rules = read_rules(path.stem, hazard.name)
        texts += [rules.name, rules.note, *(zone.label for zone in rules.zones)]
        texts += [each.describe(rules.unit) for zone in rules.zones for each in zone.criteria]
    described = [
        node.args[2]
        for node in nodes_in(PACKAGE / hazard.name)
        if isinstance(node, ast.Call) and ast.unparse(node.func) == "DesignEvent"
    ]
    for text in described:
        parts = text.values if isinstance(text, ast.JoinedStr) else [text]
        texts.append("".join(part.value if isinstance(part, ast.Constant) else "1" for part in parts))
    assert [text for text in texts if text and Words("de").quote(text) == text] == []


def test_numbers_take_the_languages_form_and_other_text_stays():
    assert Words("de").quote("≥ 2.5 kPa at 1000 years") == "≥ 2,5 kPa beim 1000-jährlichen Ereignis"
    assert Words("fr").quote("No {building} {} here") == "No {building} {} here"
    assert Words("en").number(6_450_000.5) == "6\xa0450\xa0000.5"
