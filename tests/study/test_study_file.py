import re
import tomllib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gisrisk import InputError, Study
from gisrisk.io.toml import parse_assignments
from gisrisk.study.template import study_template

BASE = 'title = "Vallée"\n[layers]\ndem = "maps/dem.tif"\n[rockfall]\n'


def read(folder, text, encoding="utf-8", **overrides):
    (folder / "study.toml").write_bytes(text.encode(encoding))
    return Study.from_file(folder / "study.toml", overrides)


@pytest.mark.filterwarnings("ignore:.*Windows-1252")
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_from_notepad_reads_the_same(tmp_path, encoding):
    study = read(tmp_path, BASE.replace("\n", "\r\n"), encoding)
    assert study == read(tmp_path, BASE)
    assert study.layers.dem == str(tmp_path / "maps" / "dem.tif")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (BASE + "block_per_cell = 5", "rockfall.block_per_cell is not a key. Did you mean 'blocks_per_cell'"),
        (BASE + "[rockfal]", "Did you mean 'rockfall'"),
        (BASE + "physics = { tilt = 3 }", "rockfall.physics.tilt is not a key. Did you mean 'tilt_deg'"),
        (BASE + "seed = 3", "belongs at the top"),
        (BASE + 'legend = "osm"', r"belongs under \[landcover\]"),
        (
            BASE + "blocks_per_cell = 0",
            "rockfall.blocks_per_cell is '0', but should be greater than or equal to 1",
        ),
        (BASE + "blocks_per_cell = 5\nprecision = 0.1", "not both"),
        (BASE + "sources = 95", "sources is '95', but should be less than 90"),
        (BASE + "volume_m3 = [20, 1]", "must rise"),
        (BASE + "volume_m3 = -1", "volume_m3 is '-1', but should be greater than"),
        (BASE + "precision = 0,1", "decimals with a point"),
        (BASE + "sources = “safd”", "straight quotation marks"),
        (BASE + 'sources = "C:\\Users\\cliffs.shp"', "single quotes"),
        (BASE + 'sources = "data\\terrain.shp"', "single quotes"),
        (BASE + "[[scenario]]\nreplace = {}", "scenario.0.name is missing"),
        (BASE + '[[scenario]]\nname = "a b"\n[[scenario]]\nname = "A/b"', "need distinct names"),
        (BASE + '[[option]]\nname = "a"\ncost = -1\nwall_type = "I"', "option.0.cost is '-1'"),
        (BASE + '[[option]]\nname = "a"\nwall_type = "I"', r"add \[avalanche\]"),
        ("version = 2\nnew_key = 1\n" + BASE, "Upgrade gisrisk"),
        (BASE.replace("[rockfall]", ""), "runs no hazard"),
        ("", "layers is missing"),
    ],
)
def test_a_fault_is_named_with_its_cure(tmp_path, text, message):
    with pytest.raises(InputError, match=r"(?s)study\.toml.*" + message):
        read(tmp_path, text)


def test_overrides_reach_any_key(tmp_path):
    values = parse_assignments(
        ["rockfall.precision=0.2", "layers.crs=EPSG:2154", "rockfall.volume_m3=[2, 5]"]
    )
    study = read(tmp_path, BASE + "blocks_per_cell = 7", **values)
    assert (study.rockfall.precision, study.rockfall.blocks_per_cell) == (0.2, None)
    assert (study.layers.crs, study.rockfall.volume_m3) == ("EPSG:2154", (2, 5))
    with pytest.raises(InputError, match="title is not a table"):
        read(tmp_path, BASE, **{"title.x": 1})


def test_the_resolved_file_reads_back_as_the_same_study(tmp_path):
    study = Study.from_file("sample_data/study.toml")
    assert read(tmp_path, study.to_toml()) == study
    assert tomllib.loads(study.to_toml())["rockfall"]["physics"]["density_kg_m3"] == 2600


def test_the_template_is_valid_as_it_is_and_with_its_examples_set(tmp_path):
    template = study_template({"layers": {"dem": "dem.tif"}})
    assert read(tmp_path, template).avalanche.paths == "auto"
    filled = re.sub(r"(?m)^# (?=\[\[|(?!precision)\w+ = )", "", template)
    assert read(tmp_path, filled).option[0].barriers.height_m == 5


VALUES = st.recursive(
    st.one_of(st.booleans(), st.integers(), st.floats(), st.text(max_size=6)),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["name", "lines", "x"]), inner)
    ),
    max_leaves=4,
)
KEYS = [
    "version",
    "layers.dem",
    "rockfall",
    "rockfall.sources",
    "rockfall.volume_m3",
    "scenario",
    "option",
    "zoning",
]


@given(st.dictionaries(st.sampled_from(KEYS), VALUES, min_size=1, max_size=2))
def test_any_value_is_either_kept_or_refused_with_a_message(tmp_path_factory, values):
    try:
        study, refusal = read(tmp_path_factory.mktemp("study"), BASE, **values), None
    except InputError as error:
        refusal = str(error)
    assert refusal or Study.from_dict(tomllib.loads(study.to_toml())) == study
